import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { cli } from "../../support/cli.ts";
import { turn } from "../../support/files.ts";
import { note } from "../../support/storage-conformance.ts";

const BEFORE = ["harvester:newData", "onInteraction", "selection:evaluate"];
const AFTER = ["selection:promote", "afterResponse"];

/** Each event that fires, with the number of interactions that are stored by then. */
function watch(brain) {
  const seen = [];
  for (const event of [...AFTER, ...BEFORE]) {
    brain.hook(event, async () => {
      seen.push([event, (await brain.storage.getStats()).interactions]);
    });
  }
  return seen;
}

test.each([
  ["ingest", ({ brain }) => brain.ingest([turn("a")])],
  ["emit", ({ brain }) => brain.emit("harvester:newData", { interaction: turn("a") })],
  ["import", ({ run }) => run(["import", "-"], { stdin: JSON.stringify(turn("a")) })],
])("by %s, three events come before the commit and two after it", async (_, send) => {
  const kernel = await testBrain({ extensions: ["import"] });
  const seen = watch(kernel.brain);
  kernel.brain.hook("selection:evaluate", (ctx) => ctx.promote());
  await send(kernel);
  expect(seen).toEqual([...BEFORE.map((name) => [name, 0]), ...AFTER.map((name) => [name, 1])]);
});

test("only changes before the commit are stored, and the caller's copy stays", async () => {
  const { brain } = await testBrain();
  for (const event of [...BEFORE, ...AFTER]) {
    brain.hook(event, ({ interaction }) => interaction.metadata.tags.push(event));
  }
  const input = turn("a", { metadata: { tags: [] } });
  await brain.ingest([input]);
  const [stored] = await brain.storage.getInteractions(["a"]);
  expect(stored.metadata.tags).toEqual(BEFORE);
  expect(input.metadata.tags).toEqual([]);
});

test.each(BEFORE)("a drop in %s keeps it out, and ends its way", async (event) => {
  const { brain } = await testBrain();
  const seen = watch(brain);
  brain.hook(event, (ctx) => ctx.drop());
  expect(await brain.ingest([turn("a")])).toMatchObject({ added: 0, dropped: 1 });
  expect(seen.at(-1)).toEqual([event, 0]);
  expect(await brain.storage.getInteractions(["a"])).toEqual([]);
});

test("a handler that throws is logged with its stack, and the others still run", async () => {
  const factory = (brain) =>
    brain.hook("onInteraction", () => {
      throw new Error("out of luck");
    });
  const { brain, home } = await testBrain({ extensions: [{ name: "clumsy", factory }] });
  const seen = watch(brain);
  await brain.ingest([turn("a")]);
  expect(seen.map(([event]) => event)).toEqual([...BEFORE, "afterResponse"]);
  const log = readFileSync(join(home, "logs/brain.log"), "utf8");
  expect(log).toMatch(/clumsy.*onInteraction.*out of luck\n.*ingest\.test\.ts/s);
});

test("a handler that makes the record unfit is undone", async () => {
  const { brain } = await testBrain();
  brain.hook("onInteraction", ({ interaction }) => Object.assign(interaction, { id: "other" }));
  await brain.ingest([turn("a")]);
  expect(await brain.storage.getInteractions(["a", "other"])).toEqual([turn("a")]);
});

test("a bad interaction is refused by position and cause, and the rest is stored", async () => {
  const { brain } = await testBrain();
  const error = await brain.ingest([turn("a"), turn("b", { timestamp: "soon" })]).catch((e) => e);
  expect(error.rejections).toEqual([{ index: 1, reason: expect.stringContaining("timestamp") }]);
  expect((await brain.storage.getStats()).interactions).toBe(1);
  await expect(brain.emit("harvester:newData", { interaction: {} })).rejects.toThrow("Not stored");
});

test("old history is marked as backfill", async () => {
  const { brain } = await testBrain();
  const marks = {};
  brain.hook("afterResponse", (ctx) =>
    Object.assign(marks, { [ctx.interaction.id]: ctx.backfill }),
  );
  const now = Date.now();
  await brain.ingest([
    turn("old", { timestamp: now - 86_400_000 }),
    turn("new", { timestamp: now }),
  ]);
  expect(marks).toEqual({ old: true, new: false });
});

test("memory:beforeStore can change or drop a memory", async () => {
  const { brain } = await testBrain();
  brain.hook("memory:beforeStore", ({ memory, drop }) => {
    if (memory.id === "private") drop();
    memory.content = memory.content.toUpperCase();
  });
  await brain.storage.putMemories([note("private"), note("m")]);
  expect((await brain.storage.listMemories()).items).toEqual([note("m", { content: "NOTE M" })]);
});

test("after-commit handlers that a crash cut off run at the next start, once", async () => {
  const source = `export default (brain) => {
    brain.registerCommand("feed", () => brain.ingest([${JSON.stringify(turn("a"))}]));
    brain.hook("afterResponse", ({ interaction }) => {
      if (process.env.CRASH) process.kill(process.pid, "SIGKILL");
      brain.log.info("heard of", interaction.id);
    });
  }`;
  const brain = cli({ config: { extensions: ["frail"] }, extensions: { "frail.ts": source } });
  expect((await brain.run(["feed"], { env: { CRASH: "1" } })).code).toBe(137);
  await brain.start();
  await expect.poll(brain.log).toContain("heard of a");
  expect((await brain.json(["harvest"])).interactions).toBe(1);
  expect(brain.log().match(/heard of a/g)).toHaveLength(1);
});
