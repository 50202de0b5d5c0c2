import { join } from "node:path";
import { LlmError } from "brain/kit";
import { expect, test, vi } from "vitest";
import rules, { manifest } from "../../../../starter-pack/memory/rules/index.ts";
import { testBrain } from "../../../support/brain.ts";
import { turn, write } from "../../../support/files.ts";

const EXTENSIONS = [
  { name: "rules", factory: rules, manifest },
  "context",
  "recall",
  "import",
  "export",
];
const NPM = "Always use npm for installs.";
const PNPM = "From now on use pnpm for installs.";
const LINT = "Always run the linter before you commit.";

const PIN = "maybe we should always pin versions";
const SIGN = "perhaps always sign tags";

const said = (day, prompt, fields = {}) =>
  turn(`t${day}`, {
    prompt,
    project: "shop",
    sessionId: `s${day}`,
    timestamp: Date.UTC(2026, 0, day),
    ...fields,
  });

async function start(history = [], options = {}) {
  const kernel = await testBrain({ extensions: EXTENSIONS, ...options });
  async function json(...argv) {
    const { code, stdout, stderr } = await kernel.run([...argv, "--json"]);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  const list = () => json("rules");
  const states = async () => Object.fromEntries((await list()).map((r) => [r.text, r.state]));
  async function given(project, ...argv) {
    const { items } = await json("context", "--project", project, ...argv);
    return items.filter(({ section }) => section === "Standing rules").map(({ text }) => text);
  }
  for (const interaction of history) await kernel.brain.ingest([interaction]);
  return { ...kernel, json, list, states, given };
}

test("a rule is the person's own sentence, with evidence, given only in its project", async () => {
  const { list, given } = await start([said(1, `Looks good. ${LINT} Now fix the login.`)]);
  expect(await list()).toMatchObject([
    {
      text: LINT,
      state: "active",
      project: "shop",
      evidence: [{ interactionId: "t1", quote: LINT }],
    },
  ]);
  expect(await given("shop")).toEqual([LINT]);
  expect(await given("blog")).toEqual([]);
  expect(await given("shop", "continue")).toEqual([]);
});

test("answers, other people's text and teammates' prompts make no rule", async () => {
  const { list } = await start([
    said(1, "hello", { response: LINT }),
    said(2, LINT, { metadata: { thirdParty: true } }),
    said(3, LINT, { metadata: { owner: "kim" } }),
  ]);
  expect(await list()).toEqual([]);
});

test("repeats count once an interaction, and the strongest rule comes first", async () => {
  const again = said(2, "run the linter before every commit");
  const { list, given, brain } = await start([said(1, LINT), again, said(3, NPM)]);
  await brain.ingest([{ ...again, response: "a much longer answer than before" }]);
  await brain.emit("harvester:poll", { rescan: true });
  expect((await list()).map(({ evidence }) => evidence.length)).toEqual([2, 1]);
  expect(await given("shop")).toEqual([LINT, NPM]);
});

test("several projects, or general wording, make a rule global", async () => {
  const general = "In all my projects, never commit secrets.";
  const { given } = await start([
    said(1, LINT),
    said(2, LINT, { project: "blog" }),
    said(3, general),
  ]);
  expect(await given("new")).toEqual([LINT, general]);
});

test("something doubtful is proposed, until it is said in three conversations", async () => {
  const { states, given, brain } = await start([said(1, PIN), said(2, PIN)]);
  expect(await states()).toEqual({ [PIN]: "proposed" });
  expect(await given("shop")).toEqual([]);
  await brain.ingest([said(3, PIN)]);
  expect(await given("shop")).toEqual([PIN]);
});

test.each(["012", "021", "102", "120", "201", "210"])(
  "the last word wins when read in the order %s",
  async (order) => {
    const yarn = "We switched to yarn for installs.";
    const history = [said(1, NPM), said(2, PNPM), said(3, yarn)];
    const { list } = await start([...order].map((index) => history[index]));
    const byText = Object.fromEntries((await list()).map((rule) => [rule.text, rule]));
    expect(byText[yarn].state).toBe("active");
    expect(byText[PNPM]).toMatchObject({ state: "superseded", supersededBy: byText[yarn].id });
    expect(byText[NPM]).toMatchObject({ state: "superseded", supersededBy: byText[PNPM].id });
  },
);

test("going back to an earlier rule revives it", async () => {
  const { states } = await start([said(1, NPM), said(2, PNPM), said(3, NPM)]);
  expect(await states()).toEqual({ [NPM]: "active", [PNPM]: "superseded" });
});

test("a project's exception hides a global rule only there", async () => {
  const general = "Use npm for installs in all my projects.";
  const { given } = await start([said(1, general), said(2, PNPM, { project: "blog" })]);
  expect(await given("blog")).toEqual([PNPM]);
  expect(await given("shop")).toEqual([general]);
});

test("a rejected rule stays so when repeated, read again, exported and imported", async () => {
  const first = await start([said(2, LINT)]);
  const [{ id }] = await first.list();
  await first.json("rules", "reject", id.slice(5, 9));
  await first.brain.ingest([
    said(1, "Always run the linter before you commit code."),
    said(3, LINT),
  ]);
  await first.brain.emit("harvester:poll", { rescan: true });
  expect(await first.list()).toMatchObject([{ id, state: "rejected" }]);

  const file = join(first.home, "all.jsonl");
  await first.json("export", file);
  const second = await start();
  await second.json("import", file);
  expect(await second.list()).toEqual(await first.list());
  expect(await second.given("shop")).toEqual([]);
});

test("rejecting or forgetting the later rule brings the earlier back", async () => {
  const { json, list, states, brain } = await start([said(1, NPM), said(2, PNPM)]);
  const [{ id }] = await list();
  await json("rules", "reject", id);
  expect(await states()).toEqual({ [NPM]: "active", [PNPM]: "rejected" });
  await json("rules", "accept", id);
  expect(await states()).toEqual({ [NPM]: "superseded", [PNPM]: "active" });
  await brain.storage.forget([id]);
  await brain.emit("harvester:poll", { rescan: true });
  expect(await states()).toEqual({ [NPM]: "active" });
  await brain.ingest([said(3, PNPM, { timestamp: Date.now() + 1000 })]);
  expect(await states()).toEqual({ [NPM]: "superseded", [PNPM]: "active" });
});

test("forgetting evidence removes its quote, and the rule goes with the last", async () => {
  const first = "Always run the linter before you commit, because Zanzibar broke.";
  const { list, given, brain } = await start([said(1, first), said(2, LINT)]);
  await brain.storage.forget(["t1"]);
  expect(JSON.stringify(await brain.storage.listMemories())).not.toContain("Zanzibar");
  expect(await given("shop")).toEqual([LINT]);
  await brain.storage.forget(["t2"]);
  expect(await list()).toEqual([]);
});

test("an edit keeps its history, and outlives the conversation but not its quote", async () => {
  const { json, list, brain } = await start([said(1, LINT)]);
  const [{ id }] = await list();
  await json("rules", "edit", id, "Run", "biome", "first");
  await brain.ingest([said(2, LINT)]);
  expect(await list()).toMatchObject([{ text: "Run biome first", history: [{ text: LINT }] }]);
  await brain.storage.forget(["t1", "t2"]);
  expect(await list()).toMatchObject([{ id, state: "active", project: "shop", evidence: [] }]);
  expect(JSON.stringify(await brain.storage.listMemories())).not.toContain("linter");
});

test("a rule can be added, and moved to another scope", async () => {
  const { json, given, states } = await start([said(1, NPM)]);
  const { id } = await json("rules", "add", "Use pnpm for installs", "--project", "shop");
  expect(await states()).toEqual({ [NPM]: "superseded", "Use pnpm for installs": "active" });
  await json("rules", "accept", id, "--global");
  expect(await given("blog")).toEqual(["Use pnpm for installs"]);
});

test.each([
  [["add", " "], 2, "is empty"],
  [["add", "x".repeat(1001)], 2, "at most 1,000"],
  [["add", "x", "--global", "--project", "shop"], 2, "not both"],
  [["accept", "nothing"], 1, "No rule has"],
  [["reject", "rule:"], 1, "2 rules begin"],
])("a wrong call says what to do: %#", async (argv, code, message) => {
  const { run } = await start([said(1, NPM), said(2, LINT)]);
  expect(await run(["rules", ...argv])).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test("a running conversation gets a new rule once, unless it said it itself", async () => {
  const { given, brain } = await start([said(1, LINT)]);
  expect(await given("shop", "--session", "a")).toEqual([LINT]);
  await brain.ingest([said(2, NPM), said(3, "Never push to main.", { sessionId: "a" })]);
  expect(await given("shop", "--session", "a", "ok")).toEqual([NPM]);
  expect(await given("shop", "--session", "a", "ok")).toEqual([]);
  expect(await given("shop", "--session", "a", "--start")).toHaveLength(3);
});

test("rule:learned fires once, and its handlers may run the commands", async () => {
  const { brain, list } = await start();
  await list();
  const heard = [];
  brain.hook("rule:learned", async ({ rule, backfill }) => {
    heard.push([rule.text, backfill, (await brain.commands.run("rules", {})).result.length]);
  });
  await brain.ingest([said(1, LINT), said(2, LINT), said(3, NPM, { timestamp: Date.now() })]);
  expect(heard).toEqual([
    [LINT, true, 1],
    [NPM, false, 2],
  ]);
});

test("recall ranks a superseded rule below its replacement", async () => {
  const { json } = await start([said(1, NPM), said(2, PNPM)]);
  const hits = await json("recall", "installs", "--kind", "rule");
  expect(hits.map(({ snippet }) => snippet)).toEqual([PNPM, NPM]);
  expect(hits[1].score).toBeLessThan(hits[0].score / 2);
});

test("a teammate's rule is proposed, and accepting it makes a copy", async () => {
  const { brain, json, list, given, run } = await start();
  const theirs = { id: "theirs", kind: "rule", layer: "deep", source: "rules", timestamp: 1e12 };
  const metadata = { state: "active", owner: "kim" };
  const [stored] = await brain.storage.putMemories([{ ...theirs, content: LINT, metadata }]);
  expect(await list()).toMatchObject([{ state: "proposed", owner: "kim" }]);
  expect(await given("shop")).toEqual([]);
  expect((await run(["rules", "edit", "theirs", "x"])).stderr).toContain("Accept it");
  const copy = await json("rules", "accept", "theirs");
  expect(await list()).toEqual([copy]);
  expect(await given("shop")).toEqual([LINT]);
  expect(await brain.storage.getMemories(["theirs"])).toEqual([stored]);
});

test("the daemon reads history from while the extension was off", async () => {
  const { brain, home, run } = await start([said(1, LINT)], { extensions: [], daemon: true });
  const learned = [];
  brain.hook("rule:learned", ({ rule }) => learned.push(rule.text));
  async function enable(...names) {
    write(join(home, "config.json"), JSON.stringify({ extensions: [...names, "test"] }));
    await run(["ext", "list"]);
  }
  await enable("rules");
  await vi.waitFor(() => expect(learned).toEqual([LINT]), 30_000);
  await enable();
  await brain.ingest([said(2, NPM)]);
  await enable("rules");
  await vi.waitFor(() => expect(learned).toEqual([LINT, NPM]), 30_000);
});

async function judged(answer) {
  const asked = [];
  async function completeStructured({ prompt }) {
    asked.push(JSON.parse(prompt).sentence);
    return { value: { lasting: await answer(asked.at(-1), kernel) }, model: "scripted" };
  }
  const factory = (brain) => brain.provide("llm", { configured: true, completeStructured });
  const kernel = await start([said(1, PIN), said(2, SIGN), said(3, LINT)], {
    extensions: [...EXTENSIONS, { name: "model", factory }],
  });
  const night = (dryRun = false) => kernel.brain.emit("deep:consolidate", { dryRun, report() {} });
  return { ...kernel, asked, night };
}

test("a model judges each proposed rule once, and not during a harvest or a dry run", async () => {
  const { asked, night, states } = await judged((sentence) => sentence === PIN);
  await night(true);
  expect(asked).toEqual([]);
  await night();
  await night();
  expect(asked).toEqual([SIGN, PIN]);
  expect(await states()).toEqual({ [PIN]: "active", [SIGN]: "proposed", [LINT]: "active" });
});

test("a failed call marks nothing", async () => {
  let down = true;
  const { asked, night, states } = await judged(() => {
    if (down) throw new LlmError("unavailable", "no answer");
    return true;
  });
  await night();
  expect(asked).toEqual([SIGN]);
  down = false;
  await night();
  expect(Object.values(await states())).toEqual(["active", "active", "active"]);
});

test("the person's decision wins, also while the model is thinking", async () => {
  const { night, states } = await judged(async (sentence, { list, json }) => {
    await json("rules", "reject", (await list()).find(({ text }) => text === sentence).id);
    return true;
  });
  await night();
  expect(await states()).toMatchObject({ [PIN]: "rejected", [SIGN]: "rejected" });
});
