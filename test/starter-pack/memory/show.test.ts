import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { turn } from "../../support/files.ts";

async function showing(turns) {
  const kernel = await testBrain({ extensions: ["show"] });
  await kernel.brain.ingest(turns);
  const show = (...args) => kernel.run(["show", ...args]);
  const json = async (...args) => JSON.parse((await show(...args, "--json")).stdout);
  return { brain: kernel.brain, show, json };
}

test("an exact id wins, a unique start is enough, and any other is an error", async () => {
  const { show, json } = await showing([turn("t:1"), turn("t:12"), turn("other")]);
  expect(await json("t:1")).toEqual({ kind: "interaction", ...turn("t:1") });
  expect((await json("ot")).id).toBe("other");
  expect(await show("t:")).toMatchObject({ code: 1, stderr: expect.stringContaining("t:1, t:12") });
  expect(await show("zz")).toMatchObject({ code: 1, stderr: expect.stringContaining('"zz"') });
});

test("the whole text is printed, without its escape codes", async () => {
  const metadata = { commands: ["ls \x1b[8m-l"], files: 7 };
  const { show } = await showing([turn("a", { response: "one\n\x1b[31mtwo", metadata })]);
  expect((await show("a")).stdout).toContain("Response:\none\ntwo\n\nCommands:\nls -l");
});

test("a conversation is that tool's session, in order", async () => {
  const { json } = await showing([
    turn("late", { sessionId: "s", timestamp: Date.UTC(2026, 5) }),
    turn("early", { sessionId: "s" }),
    turn("foreign", { sessionId: "s", source: "other" }),
    turn("alone"),
  ]);
  expect(await json("late", "--conversation")).toMatchObject([{ id: "early" }, { id: "late" }]);
  expect(await json("alone", "--conversation")).toMatchObject([{ id: "alone" }]);
});

test("a memory comes with its earlier wordings", async () => {
  const { brain, show } = await showing([]);
  const rule = { id: "r", kind: "rule", layer: "deep", source: "test", timestamp: Date.now() };
  for (const content of ["use npm", "use pnpm"]) {
    await brain.storage.putMemories([{ ...rule, content }]);
  }
  expect((await show("r")).stdout).toMatch(/Content:\nuse pnpm\n\nEarlier wordings:\n.*use npm/);
});
