import { existsSync } from "node:fs";
import { LlmError } from "brain/kit";
import { expect, test } from "vitest";
import { memory, scriptedModel, wiki } from "./setup.ts";

const WEBHOOK = "why did the stripe webhook time out?";

test("with no model, the answer is the passages that hold it", async () => {
  const { run, json } = await wiki();
  expect((await run(["ask", WEBHOOK])).stdout).toMatch(
    /\[1\] 2026-03-01 .* shop {2}hook\n.*Queue the mail/s,
  );
  const { citations } = await json("ask", "how do I rotate the keytab");
  expect(citations).toMatchObject([
    { id: "keytab", text: expect.stringContaining("kadmin ktadd") },
  ]);
});

test("a shared word, another project or a rejected rule is no answer, and nothing is filed", async () => {
  const { brain, run, json, root } = await wiki();
  const metadata = { state: "rejected" };
  await brain.storage.putMemories([memory("r", "rule", "Always squash merges", { metadata })]);
  expect((await run(["ask", "What is the Stripe fee in Brazil?", "--save"])).stdout).toContain(
    "holds no answer",
  );
  expect((await json("ask", WEBHOOK, "--project", "infra")).found).toBe(false);
  expect((await json("ask", "do we squash merges")).found).toBe(false);
  expect(existsSync(root)).toBe(false);
  expect((await run(["ask", " "])).code).toBe(2);
});

test("a filed answer is in the index, holds no secret, and keeps the person's notes", async () => {
  const { json, read, edit, root, everything, compile } = await wiki({ extensions: ["redact"] });
  const { saved } = await json("ask", `../${WEBHOOK}`, "--save");
  const page = saved.slice(root.length + 1);
  expect(page).toMatch(/^Answers\/why-did-the-stripe/);
  edit(page, (text) => `${text}Checked.\n`);
  await json("ask", `../${WEBHOOK}`, "--save");
  await compile();
  expect(read(page)).toMatch(/Queue the mail. \(source: `hook`\).*Checked/s);
  expect(read("index.md")).toContain(page.replace(".md", "|"));
  expect((await json("wiki", "lint")).findings).toEqual([]);
  const { question } = await json("ask", "stripe webhook password=hunter2hunter2", "--save");
  expect(question + everything()).not.toContain("hunter2");
});

test("a model's answer stands only as far as it cites memory", async () => {
  const replies = [
    [
      { text: "Mail was sent inline.", sources: [1] },
      { text: "Also DNS.", sources: [] },
    ],
    [{ text: "Surely 3%.", sources: [7] }],
  ];
  const { json } = await wiki({ model: scriptedModel(() => ({ statements: replies.shift() })) });
  expect(await json("ask", WEBHOOK)).toMatchObject({
    answer: "Mail was sent inline. [1]",
    model: "scripted",
    citations: [{ number: 1, id: "hook" }],
  });
  expect(await json("ask", "Stripe's fee?")).toMatchObject({ found: false, answer: null });
});

test("when the model fails, ask says so and quotes memory", async () => {
  const model = scriptedModel(() => Promise.reject(new LlmError("budget", "no tokens left")));
  const { code, stdout, stderr } = await (await wiki({ model })).run(["ask", WEBHOOK]);
  expect(code).toBe(0);
  expect(stderr).toContain("no tokens left");
  expect(stdout).toContain("Queue the mail");
});
