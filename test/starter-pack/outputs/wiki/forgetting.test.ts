import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { cli } from "../../../support/cli.ts";
import { HISTORY, memory, scriptedModel, wiki } from "./setup.ts";

const echo = () => scriptedModel(() => ({ statements: [{ text: "On Zanzibar", sources: [1] }] }));

async function filled(options) {
  const vault = await wiki(options);
  const note = memory("n", "note", "Zanzibar needs a licence", { evidence: ["queue"] });
  await vault.brain.storage.putMemories([note]);
  await vault.compile();
  await vault.json("ask", "which job queue, Zanzibar?", "--save");
  return vault;
}

test("forgotten text leaves pages, names, summaries, answers, copies and the cache", async () => {
  const { brain, home, root, everything, files, edit, write, read, run } = await filled({
    model: echo(),
  });
  const [answer, decision] = files().filter((file) => /^(Answers|Decisions)/.test(file));
  edit(decision, (text) => `${text}Ask Kim about the cost.\n`);
  edit("Daily/2026-03-01.md", (text) => text.replace("is installed", "is set up"));
  write("copy.md", read("Daily/2026-03-01.md"));
  fs.renameSync(join(root, answer), join(root, "zanzibar.md"));
  expect(read("Projects/shop.md")).toContain("On Zanzibar");

  await brain.storage.forget(["queue"]);
  expect(everything()).not.toMatch(/zanzibar/i);
  expect(everything()).toMatch(/Kept\/\w+\.md\nAsk Kim about the cost/);
  expect(read("copy.md")).toContain("Stripe");
  for (const file of fs.readdirSync(join(home, "data"))) {
    expect(fs.readFileSync(join(home, "data", file), "latin1"), file).not.toMatch(/zanzibar/i);
  }
  const { findings } = JSON.parse((await run(["wiki", "lint", "--json"])).stdout);
  expect(findings.filter(({ file }) => file !== "copy.md")).toEqual([]);
});

test("a day and a project go with their last turn", async () => {
  const { brain, compile, everything } = await wiki();
  await compile();
  await brain.storage.forget(["keytab"]);
  expect(everything()).not.toMatch(/infra|2026-03-03|kerberos/);
});

test.each([
  ["a daemon starts", ["daemon", "start"]],
  ["a wiki command runs", ["ask", "anything"]],
])("what was forgotten while wiki was off leaves when %s, even with no cache", async (_, argv) => {
  const { root, everything } = await filled();
  const settings = { wiki: { folder: root } };
  const brain = cli({ config: { extensions: ["import", "recall"], settings } });
  await brain.import([...HISTORY, { kind: "tombstone", id: "queue", timestamp: Date.now() }]);
  expect(everything()).toMatch(/Answers\/.*zanzibar/);
  brain.configure({ extensions: ["recall", "wiki"], settings });
  await brain.ok(argv);
  await vi.waitFor(() => expect(everything()).not.toMatch(/zanzibar/i), 20_000);
  expect(everything()).toContain("Stripe");
});

test("forgetting does not wait for a model, whose late summary is not written", async () => {
  const [asked, answered] = [Promise.withResolvers(), Promise.withResolvers()];
  const model = scriptedModel(() => {
    asked.resolve();
    return answered.promise;
  });
  const { brain, compile, everything } = await wiki({ model });
  const compiling = compile();
  await asked.promise;
  await brain.storage.forget(["queue"]);
  answered.resolve({ statements: [{ text: "On Zanzibar", sources: [1] }] });
  await compiling;
  expect(everything()).not.toMatch(/zanzibar/i);
});
