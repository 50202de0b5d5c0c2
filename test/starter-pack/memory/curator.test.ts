import { expect, test } from "vitest";
import { switchTo } from "../../support/allowlist.ts";
import { testBrain } from "../../support/brain.ts";
import { turn } from "../../support/files.ts";

const NOVEL =
  "Migrate the ledger service from cassandra onto sharded postgres using logical replication slots";
const OTHER =
  "Sourdough needs flour, water, patience, warmth, folding, proofing, steam, scoring, baking, cooling";

async function curating(settings = {}, daemon = false) {
  const kernel = await testBrain({
    extensions: ["curator", "recall"],
    settings: { curator: settings },
    daemon,
  });
  const promoted = [];
  kernel.brain.hook("selection:promote", ({ interaction }) => promoted.push(interaction.id));
  async function say(id, prompt, fields) {
    await kernel.brain.ingest([turn(id, { prompt, response: "Done.", ...fields })]);
    return (await kernel.brain.storage.getInteractions([id]))[0];
  }
  return { ...kernel, promoted, say };
}

test("a new subject is promoted, and its repeats are not but stay searchable", async () => {
  const { say, promoted, run } = await curating();
  expect(await say("new", NOVEL)).toMatchObject({ surpriseScore: 1, promoted: true });
  expect((await say("repeat", NOVEL)).surpriseScore).toBe(0);
  expect((await say("similar", `${NOVEL} tomorrow`)).surpriseScore).toBeLessThan(0.4);
  await say("short", "thanks, carry onward");
  await say("tool", `<tool_result id="1"> ${OTHER}`);
  expect(promoted).toEqual(["new"]);
  expect(JSON.parse((await run(["recall", "cassandra", "--json"])).stdout)).toHaveLength(3);
});

test.each([
  ["We decided not to shard.", "Fine.", true],
  ["Let's go with SQLite.", "Fine.", true],
  ["That worked, thanks.", "Fine.", true],
  ["Fix it", "The root cause was a stale lock. The tests pass now.", true],
  ["Have we decided on a queue?", "No.", false],
  ["Tell me if that worked.", "Fine.", false],
  ["Fix it", "I am still looking for the root cause.", false],
])("%j answered by %j shows worth: %s", async (prompt, response, worth) => {
  const { say } = await curating({ threshold: 1 });
  expect((await say("a", prompt, { response })).promoted ?? false).toBe(worth);
});

test("Chinese is scored too", async () => {
  const { say } = await curating();
  const text = "把账本服务迁移到分片数据库并且保留全部历史记录";
  expect((await say("a", text)).promoted).toBe(true);
  expect((await say("b", `${text}吧`)).surpriseScore).toBeLessThan(0.4);
});

test("a turn whose answer grows is no repeat of itself", async () => {
  const { say } = await curating();
  await say("a", NOVEL);
  expect(await say("a", NOVEL, { response: "Done. Verified." })).toMatchObject({ promoted: true });
});

test("an imported verdict is kept", async () => {
  const { say, promoted } = await curating();
  expect((await say("a", NOVEL, { surpriseScore: 0.2 })).surpriseScore).toBe(0.2);
  expect(promoted).toEqual([]);
});

test("it knows what was stored before a reload, and while it was off", async () => {
  const kernel = await curating({}, true);
  const { say } = kernel;
  await say("a", NOVEL);
  await switchTo(kernel, []);
  expect((await say("b", OTHER)).surpriseScore).toBeUndefined();
  await switchTo(kernel, ["curator"]);
  expect((await say("c", NOVEL)).surpriseScore).toBe(0);
  expect((await say("d", OTHER)).surpriseScore).toBe(0);
});

test("a replay scores old history against its own past", async () => {
  const kernel = await curating({}, true);
  const { say, run, brain } = kernel;
  await switchTo(kernel, []);
  await say("a", NOVEL);
  expect((await say("b", NOVEL)).surpriseScore).toBeUndefined();
  await switchTo(kernel, ["curator"]);
  await run(["ext", "replay", "curator"]);
  const turns = await brain.storage.getInteractions(["a", "b"]);
  expect(turns).toMatchObject([{ surpriseScore: 1, promoted: true }, { surpriseScore: 0 }]);
});

test("what was forgotten is new again", async () => {
  const { say, brain } = await curating();
  await say("a", NOVEL);
  await say("b", OTHER);
  await brain.storage.forget(["a"]);
  expect((await say("c", NOVEL)).surpriseScore).toBeGreaterThan(0.9);
});
