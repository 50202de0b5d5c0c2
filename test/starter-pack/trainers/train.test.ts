/** With a scripted uv and mlx-lm. test/real/trainer.test.ts has the real ones. */
import { chmodSync, existsSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { cli } from "../../support/cli.ts";
import { turn, write } from "../../support/files.ts";
import { promotedTurns } from "../../support/training.ts";

const UV = `#!/bin/sh
echo "$1" >> ~/uv-calls
[ -e ~/offline ] && { echo "error: Failed to fetch mlx-lm" >&2; exit 2; }
for last; do :; done
[ "$1" = venv ] && mkdir -p "$last/bin" && cp ~/python "$last/bin/python"
exit 0`;

// The base model's loss is 3. A new adapter's is in ~/loss, and stays with it.
const PYTHON = `#!/bin/sh
env > ~/variables
for flag; do case $flag in
  --adapter-path=*) adapter=\${flag#*=};; --data=*) data=\${flag#*=};;
  --train) train=1;; generate) generate=1;;
esac; done
[ "$generate" ] && { cat; echo " \${adapter##*/}"; exit; }
if [ "$train" ]; then
  cp "$data/train.jsonl" ~/trained
  if [ -e ~/crash ]; then cat ~/crash >&2; exit 1; fi
  if [ -e ~/slow ]; then
    sleep 600 & echo $$ $! > ~/pids.new; mv ~/pids.new ~/pids
    while :; do echo "     1    2.500 ▼    10    0.1k"; sleep 0.1 || exit; done
  fi
  mkdir -p "$adapter"; cp ~/loss "$adapter/adapters.safetensors"
fi
loss=3.000; [ "$adapter" ] && loss=$(cat "$adapter/adapters.safetensors")
echo "Test loss $loss, Test ppl 1.000."`;

const read = (name) => readFileSync(join(process.env.HOME, name), "utf8");
const remove = (name) => rmSync(join(process.env.HOME, name));

beforeEach(() => {
  // Under ~/.local/bin, where uv's installer puts it.
  for (const path of [write(".local/bin/uv", UV), write("python", PYTHON)]) chmodSync(path, 0o755);
  write("loss", "2");
  process.env.PATH = "/usr/bin:/bin";
});

async function trainer({ settings = {}, turns = promotedTurns(), daemon } = {}) {
  const extensions = ["redact", "trainer"];
  const kernel = await testBrain({ extensions, settings: { trainer: settings }, daemon });
  await kernel.brain.ingest(turns);
  const events = [];
  for (const name of ["start", "complete", "error"]) {
    kernel.brain.hook(`training:${name}`, (ctx) => events.push({ name, ...ctx }));
  }
  const json = async (...args) =>
    JSON.parse((await kernel.run(["train", ...args, "--json"])).stdout);
  function trainTo(loss) {
    write("loss", String(loss));
    return json();
  }
  const states = async () =>
    (await json("list")).map((run) => (run.current ? "current" : run.state));
  return { ...kernel, events, json, trainTo, states, folder: join(kernel.home, "data/trainer") };
}

/** Waits for a slow run to be training, and gives a function that lists its living processes. */
async function whileTraining() {
  await expect.poll(() => existsSync(join(process.env.HOME, "pids"))).toBe(true);
  const pids = read("pids").trim().replace(" ", ",");
  const living = () =>
    Bun.spawnSync(["ps", "-o", "stat=", "-p", pids])
      .stdout.toString()
      .match(/^\s*[^Z\s]/gm) ?? [];
  expect(living()).toHaveLength(2);
  return living;
}

test("an adapter becomes current only by beating the base model and the current one", async () => {
  const { trainTo, states, events, folder } = await trainer();
  expect(await trainTo(3)).toMatchObject({ state: "rejected", current: false });
  const second = await trainTo(2);
  expect(await trainTo(2.5)).toMatchObject({ loss: { base: 3, previous: 2, adapter: 2.5 } });
  expect(realpathSync(join(folder, "current"))).toBe(second.path);
  await trainTo(1);
  expect(await states()).toEqual(["current", "rejected", "promoted", "rejected"]);
  expect(events.slice(0, 4)).toEqual([
    { name: "start", model: second.model },
    { name: "complete", duration: expect.any(Number) },
    { name: "start", model: second.model },
    { name: "complete", duration: second.duration, adapter: second.path },
  ]);
  expect(read("uv-calls")).toBe("venv\npip\n");
  expect(existsSync(join(folder, "work"))).toBe(false);
});

test("rules are in the mix however old, and prompts too long to score are not", async () => {
  const long = turn("long", { promoted: true, prompt: "x".repeat(5000), timestamp: Date.now() });
  const turns = [...promotedTurns(), long];
  const { brain, json } = await trainer({ settings: { maxExamples: 16 }, turns });
  const rule = { id: "r", kind: "rule", layer: "deep", source: "test", timestamp: 1 };
  await brain.storage.putMemories([
    { ...rule, content: "Use pnpm.", metadata: { state: "active" } },
  ]);
  expect((await json()).examples).toMatchObject({ train: 17, rules: 1 });
  expect(read("trained")).toContain("Use pnpm.");
  expect(read("trained")).not.toContain("xxx");
});

test("rollback walks back to the base model, forward again, and never to a rejected one", async () => {
  const { trainTo, states, json, run, folder } = await trainer();
  for (const loss of [2, 1, 4]) await trainTo(loss);
  expect(await json("rollback")).toEqual({ from: 2, to: 1 });
  expect(await json("rollback")).toEqual({ from: 1, to: null });
  expect(existsSync(join(folder, "current"))).toBe(false);
  expect(await run(["train", "rollback"])).toMatchObject({ code: 1 });
  expect((await run(["train", "rollback", "3"])).stderr).toContain("rejected");
  expect(await run(["train", "rollback", "9"])).toMatchObject({ code: 2 });
  await json("rollback", "2");
  expect(await states()).toEqual(["rejected", "current", "rolled-back"]);
});

test("old adapters are deleted, but not the current one", async () => {
  const { trainTo, json } = await trainer({ settings: { keep: 1 } });
  for (const loss of [2.5, 2, 1, 4, 4]) await trainTo(loss);
  const kept = (await json("list")).filter(({ path }) => path).map(({ version }) => version);
  expect(kept).toEqual([5, 3, 2]);
});

test("try answers without the adapter and with it, and passes on no keys", async () => {
  const { run, json } = await trainer();
  expect((await run(["train", "try", "hi"])).stderr).toContain("No adapter is current");
  await json();
  process.env.OPENAI_API_KEY = "mine";
  const prompt = `--it's "$HOME" \\n`;
  expect(await json("try", prompt)).toMatchObject({ base: prompt, adapter: `${prompt} 1` });
  expect(read("variables")).not.toContain("OPENAI");
});

test("a dry run installs nothing, and names all that is missing", async () => {
  const settings = { model: "/no/such/model" };
  const { run, json, events, folder } = await trainer({ settings, turns: promotedTurns(5) });
  remove(".local/bin/uv");
  process.env.PATH = "/nowhere";
  const { ready, missing } = await json("--dry-run");
  expect([ready, missing.map(({ what }) => what)]).toEqual([false, ["data", "backend", "model"]]);
  const { code, stderr } = await run(["train"]);
  expect(code).toBe(1);
  for (const { message } of missing) expect(stderr).toContain(message);
  expect([events, existsSync(folder)]).toEqual([[], false]);
});

test("failures are reported briefly, fire training:error and keep the current adapter", async () => {
  const { run, json, states, events } = await trainer();
  const failure = async () => (await run(["train"])).stderr;
  write("offline", "");
  expect(await failure()).toContain("Failed to fetch mlx-lm");
  remove("offline");
  await json();
  write("loss", "nan");
  expect(await failure()).toContain("learningRate");
  write(
    "crash",
    'Traceback:\n  File "lora.py", line 1\n    load()\nValueError: no chat template\n',
  );
  expect(await failure()).toContain("(exit code 1): ValueError: no chat template");
  expect(await states()).toEqual(["failed", "failed", "current", "failed"]);
  expect(events.filter(({ name }) => name === "error")).toHaveLength(3);
});

test("forgetting deletes the adapters that learned from it, and stops a run", async () => {
  const { brain, run, trainTo, states, folder } = await trainer();
  const first = await trainTo(2);
  const note = { kind: "note", layer: "deep", source: "test", timestamp: 1 };
  await brain.storage.putMemories(["a", "b", "c"].map((id) => ({ ...note, id, content: id })));
  const second = await trainTo(1);
  await brain.storage.deleteMemories(["a"]);
  expect(await states()).toEqual(["current", "promoted"]);
  await brain.storage.forget(["b"]);
  expect(existsSync(second.path)).toBe(false);
  expect(realpathSync(join(folder, "current"))).toBe(first.path);

  write("slow", "");
  const running = run(["train"]);
  const living = await whileTraining();
  await brain.storage.forget(["c"]);
  expect((await running).stderr).toContain("forgotten during the run");
  await expect.poll(living).toEqual([]);
  expect(await states()).toEqual(["forgotten", "forgotten", "current"]);
});

test("a reload stops the run, and says so", async () => {
  const { run, events, folder } = await trainer();
  write("slow", "");
  const running = run(["train"]);
  const living = await whileTraining();
  await run(["ext", "reload", "trainer"]);
  expect(await running).toMatchObject({ code: 1 });
  expect(events.map(({ name }) => name)).toEqual(["start", "error"]);
  expect(existsSync(join(folder, "work"))).toBe(false);
  await expect.poll(living).toEqual([]);
});

test("the schedule trains, but not twice on the same data", async () => {
  const { brain, run, states } = await trainer({
    settings: { schedule: "0 4 29 2 *" },
    daemon: true,
  });
  const nightly = async () => expect((await run(["schedule", "run", "nightly"])).code).toBe(0);
  await nightly();
  await nightly();
  expect(await states()).toEqual(["current"]);
  await brain.ingest([turn("new", { promoted: true })]);
  await nightly();
  expect(await states()).toEqual(["rejected", "current"]);
});

test.for([
  ["Ctrl-C with no daemon", false, "SIGINT"],
  ["Ctrl-C with a daemon", true, "SIGINT"],
  ["kill -9 of the daemon", true, "SIGKILL"],
])("one run at a time, and %s leaves no process or data", async ([, inDaemon, signal]) => {
  const brain = cli({ config: { extensions: ["redact", "import", "trainer"] } });
  if (inDaemon) await brain.start();
  await brain.import(promotedTurns());
  write("slow", "");
  const running = brain.spawn(["train"]);
  const living = await whileTraining();
  expect((await brain.run(["train"])).stderr).toContain("A training run is under way");
  await expect.poll(() => running.stderr).toMatch(/Training: step 1 of \d+, loss 2.500/);

  if (signal === "SIGINT") running.child.kill(signal);
  else process.kill((await brain.json(["daemon", "status"])).pid, signal);
  const { code } = await running.done;
  if (signal === "SIGINT") expect(code).toBe(130);
  await expect.poll(living).toEqual([]);
  expect(await brain.json(["train", "list"])).toMatchObject([{ state: "interrupted" }]);
  expect(existsSync(join(brain.home, "data/trainer/work"))).toBe(false);
});
