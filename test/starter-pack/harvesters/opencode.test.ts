import { machine } from "brain/kit";
import { expect, test } from "vitest";
import { places } from "../../../starter-pack/harvesters/opencode/index.ts";
import { openCodeDatabase, START } from "../../support/agent-logs.ts";
import { hasShared, write } from "../../support/files.ts";
import { harvestedBy, pairs, reportOf, stored } from "../../support/harvest.ts";
import { checkSamples } from "../../support/samples.ts";

const USER = { role: "user" };
const reply = (parentID, fields) => ({ role: "assistant", parentID, ...fields });
const text = (words, fields) => ({ type: "text", text: words, ...fields });
const tool = (name, input) => ({ type: "tool", tool: name, state: { input } });

test("keeps the whole answer from rows that are only in the WAL, and follows a part", async () => {
  const { session, message, part } = openCodeDatabase();
  const tokens = { input: 5, output: 2, reasoning: 1, cache: { read: 3 } };
  const calls = [
    tool("bash", { command: "npm test" }),
    tool("edit", { filePath: "cart.ts" }),
    tool("apply_patch", { patchText: "*** Begin Patch\n*** Add File: tax.ts\n+1" }),
  ];
  session("s");
  message("s", "z", 1, USER, text('"fix the \\"cart\\""'), text("a file", { synthetic: true }));
  message("s", "a", 2, reply("z", { modelID: "gpt", tokens }), text("Looking."), ...calls);
  message("s", "b", 3, reply("z"), text("Fi"));
  const kernel = await harvestedBy("opencode");
  part("s", "b", 0, text("Fixed."));
  await kernel.harvest();
  expect(await stored(kernel)).toMatchObject([
    {
      prompt: 'fix the "cart"',
      response: "Looking.\n\nFixed.",
      project: "shop",
      metadata: {
        model: "gpt",
        tokens: { input: 5, output: 3, cacheRead: 3 },
        files: ["cart.ts", "tax.ts"],
        commands: ["npm test"],
      },
    },
  ]);
});

test("compaction and subagents add no prompts, and a queued prompt takes no answer", async () => {
  const { session, message } = openCodeDatabase();
  session("s");
  message("s", "1", 1, USER, text("big job"));
  message("s", "2", 2, USER, { type: "compaction", overflow: true });
  message("s", "3", 3, reply("2", { summary: true }), text("A summary."));
  message("s", "4", 4, USER, text("big job"));
  message("s", "5", 5, USER, text("queued"));
  message("s", "6", 6, reply("4"), text("Done."));
  session("child", { parent: "s" });
  message("child", "7", 7, USER, text("by an agent"));
  expect(await pairs(await harvestedBy("opencode"))).toEqual([
    ["big job", "Done."],
    ["queued", ""],
  ]);
});

test("a session that is migrated through all three stores and forked is there once", async () => {
  const file = (path, value) =>
    write(`.local/share/opencode/storage/${path}.json`, JSON.stringify(value));
  file("session/p/s", { directory: "/nowhere/shop" });
  file("message/s/1", { ...USER, time: { created: START + 1000 } });
  file("part/1/a", text("go"));
  file("message/s/2", { role: "assistant", time: { created: START + 2000 } });
  file("part/2/a", text("Go"));
  const kernel = await harvestedBy("opencode");
  file("part/2/a", text("Gone."));
  await kernel.harvest();
  expect(await pairs(kernel)).toEqual([["go", "Gone."]]);

  const { session, message, entry } = openCodeDatabase();
  session("s");
  message("s", "1", 1, USER, text("go"));
  for (const id of ["s", "fork"]) {
    session(id, { table: "session_v2" });
    entry(id, "user", 1, { text: "go" });
    entry(id, "assistant", 2, { content: [text("Gone.")] });
  }
  entry("fork", "synthetic", 3, { text: "a reminder" });
  entry("fork", "user", 4, { text: "go" });
  entry("fork", "assistant", 5, { model: { id: "gpt" }, content: [text("Again.")] });
  await kernel.harvest();
  expect(await stored(kernel)).toMatchObject([
    { sessionId: "s", response: "Gone." },
    { sessionId: "fork", response: "Again.", metadata: { model: "gpt" } },
  ]);
});

test("a damaged row is reported, and the rest is read", async () => {
  const { db, session, message } = openCodeDatabase(".local/share/opencode/opencode-beta.db");
  session("s");
  message("s", "1", 1, USER, text("go"), text("lost"));
  db.run("UPDATE part SET data = '{' WHERE id = '1-1'");
  const kernel = await harvestedBy("opencode");
  expect(await pairs(kernel)).toEqual([["go", ""]]);
  const { skipped } = await reportOf(kernel, "opencode");
  expect(skipped).toMatchObject([{ reason: "row 1-1 is not valid JSON" }]);
});

test("looks in the XDG data folder on every system, and at OPENCODE_DB", () => {
  const windows = machine("win32", { USERPROFILE: "C:\\me" });
  expect(places(windows)).toEqual(["C:\\me\\.local\\share\\opencode"]);
  const withDatabase = (OPENCODE_DB) => machine("darwin", { XDG_DATA_HOME: "/x", OPENCODE_DB });
  expect(places(withDatabase("my.db"))).toEqual(["/x/opencode", "/x/opencode/my.db"]);
  expect(places(withDatabase("/my.db"))).toEqual(["/x/opencode", "/my.db"]);
});

test.skipIf(!hasShared).each(["opencode", "opencode-current"])(
  "reads the samples in %s",
  async (folder) => {
    await checkSamples(folder);
  },
);
