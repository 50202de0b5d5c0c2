import { Database } from "bun:sqlite";
import {
  closeSync,
  existsSync,
  fstatSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { wordSource, writeHistory } from "../../bench/history.ts";
import { cli } from "../support/cli.ts";

const SEED = 4;
const KILLS = 50;

/** Notes each step of each interaction in `$TRAIL`: `b` before the commit, `a` and `p` after. */
const WITNESS = `import { openSync, writeSync } from "node:fs";
export default function (brain) {
  const trail = openSync(process.env.TRAIL, "a");
  const note = (step) => (ctx) => void writeSync(trail, step + " " + ctx.interaction.id + "\\n");
  brain.hook("onInteraction", note("b"));
  brain.hook("selection:evaluate", (ctx) => ctx.interaction.prompt.endsWith("7x") && ctx.promote());
  brain.hook("selection:promote", note("p"));
  brain.hook("afterResponse", note("a"));
}`;

function brainAt(name, { home = join(process.env.HOME, name), ...config } = {}) {
  const trail = join(process.env.HOME, `${name}.trail`);
  const extensions = [
    "redact",
    "claude-code",
    "projects",
    "auto-tag",
    "recall",
    "export",
    "witness",
  ];
  const brain = cli({
    home,
    config: { extensions, ...config },
    extensions: { "witness.ts": WITNESS },
    env: { TRAIL: trail },
  });
  const lines = () => (existsSync(trail) ? readFileSync(trail, "utf8").split("\n") : []);
  return Object.assign(brain, {
    trail,
    /** The ids that have been through a step. */
    reached: (step) => new Set(lines().flatMap((line) => (line[0] === step ? line.slice(2) : []))),
    stored: async () => (await brain.json(["status"])).interactions,
  });
}

/** All that is stored, and what the index makes of it, in an order that timing cannot change. */
async function contentOf(brain) {
  const lines = (await brain.ok(["export"])).trim().split("\n").sort();
  const hits = await brain.json(["recall", "marker777x"]);
  return { lines, found: hits.map(({ id }) => id) };
}

async function expectSameAsCleanRun(brain, turns) {
  const clean = brainAt("clean");
  await clean.ok(["harvest"]);
  const [expected, actual] = [await contentOf(clean), await contentOf(brain)];
  expect(await brain.stored()).toBe(turns);
  expect(actual.lines.length).toBe(expected.lines.length);
  expect(actual.lines.find((line, index) => line !== expected.lines[index])).toBeUndefined();
  expect(actual.found).toEqual(expected.found);
  expect(actual.found).not.toEqual([]);

  const missing = (step) => [...clean.reached(step).difference(brain.reached(step))].length;
  expect([clean.reached("a").size, clean.reached("p").size]).toEqual([turns, turns / 10]);
  await expect.poll(() => [missing("a"), missing("p")]).toEqual([0, 0]);
}

/** Starts the daemon and kills it once it has taken `step` so many `times`, and a moment more. */
async function killAfter(brain, step, times, microseconds) {
  const trail = openSync(brain.trail, "a+");
  const buffer = Buffer.alloc(1 << 20);
  let position = fstatSync(trail).size;
  const { child, done } = brain.spawn(["daemon", "run"]);
  const deadline = Date.now() + 60_000;
  // The steps take microseconds, so polling with a timer would miss most of them.
  for (let taken = 0; taken < times; ) {
    const read = readSync(trail, buffer, 0, buffer.length, position);
    position += read;
    taken += `\n${buffer.toString("utf8", 0, read)}`.split(`\n${step} `).length - 1;
    if (Date.now() > deadline) throw new Error(`The daemon does no work:\n${brain.log()}`);
    Bun.sleepSync(0.2);
  }
  Bun.sleepSync(microseconds / 1000);
  const pid = Number.parseInt(readFileSync(join(brain.home, "run/daemon.pid"), "utf8"), 10);
  expect(pid).toBe(child.pid);
  child.kill("SIGKILL");
  closeSync(trail);
  await done;
  expect(child.signalCode).toBe("SIGKILL");
}

test("50 kills during a backfill leave the store of a clean run, with no handler missed", async () => {
  const turns = 30_000;
  writeHistory(process.env.HOME, turns, SEED);
  const brain = brainAt("killed");
  const random = wordSource(SEED);
  const landed = { beforeCommit: 0, afterCommit: 0 };
  for (let kill = 0; kill < KILLS; kill++) {
    if (kill % 4 === 3) await killAfter(brain, "a", 1 + random.below(600), 0);
    else await killAfter(brain, "b", 1 + random.below(1000), kill % 2 ? random.below(40_000) : 0);
    expect(brain.reached("a").size, `kill ${kill} came after the backfill`).toBeLessThan(turns);
    using store = new Database(join(brain.home, "brain.db"), { readonly: true });
    const rows = (table) => store.query(`SELECT count(*) AS n FROM ${table}`).get().n;
    if (brain.reached("b").size > rows("items")) landed.beforeCommit++;
    if (rows("pending") > 0) landed.afterCommit++;
  }
  // Kills cut batches off on both sides of the commit, and the backfill went forward all the same.
  expect(landed.beforeCommit).toBeGreaterThanOrEqual(3);
  expect(landed.afterCommit).toBeGreaterThanOrEqual(3);
  expect(brain.reached("a").size).toBeGreaterThan(turns / 10);

  await brain.start();
  await expect.poll(brain.stored, { timeout: 60_000, interval: 500 }).toBe(turns);
  await expectSameAsCleanRun(brain, turns);
});

const succeeds = (...command) => Bun.which(command[0]) && Bun.spawnSync(command).success;

/** The daemon says why it stopped, stays up, and goes on by itself after `makeRoom`. */
async function expectToResume(brain, turns, makeRoom) {
  const { code, stderr } = await brain.run(["harvest"]);
  expect(stderr).toMatch(/disk (is|may be) full.*resumes when/i);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(code).toBe(1);
  // Failing again and again must not get the harvester quarantined.
  for (let attempt = 0; attempt < 6; attempt++) expect((await brain.run(["harvest"])).code).toBe(1);
  const status = await brain.json(["status"]);
  expect(status.daemon.running).toBe(true);
  expect(status.interactions).toBeLessThan(turns);

  makeRoom();
  await expect.poll(brain.stored, { timeout: 40_000, interval: 500 }).toBe(turns);
  await expectSameAsCleanRun(brain, turns);
}

// It needs no privilege. Writes fail with EFBIG, where on a full disk they fail with ENOSPC.
test.skipIf(!Bun.which("prlimit"))(
  "at a limit on file size, harvesting stops with a clear error and resumes without it",
  async () => {
    const brain = brainAt("limited", { pollIntervalMs: 1000 });
    await brain.start();
    const { pid } = await brain.json(["daemon", "status"]);
    const limit = (bytes) =>
      expect(succeeds("prlimit", `--pid=${pid}`, `--fsize=${bytes}:`)).toBe(true);
    limit(3_000_000);
    writeHistory(process.env.HOME, 4000, SEED);
    await expectToResume(brain, 4000, () => limit("unlimited"));
  },
);

test("on a full disk, harvesting stops with a clear error and resumes with room", async (ctx) => {
  const disk = join(process.env.HOME, "disk");
  await mkdir(disk);
  const mounted = succeeds("mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "tmpfs", disk);
  ctx.skip(!mounted, "mounting a tmpfs is not allowed here");
  onTestFinished(() => succeeds("umount", "--lazy", disk));
  const brain = brainAt("full", { home: join(disk, "brain"), pollIntervalMs: 1000 });
  await brain.start();
  const { bavail, bsize } = statfsSync(disk);
  const ballast = join(disk, "ballast");
  writeFileSync(ballast, Buffer.alloc(bavail * bsize - 3_000_000));
  writeHistory(process.env.HOME, 4000, SEED);
  await expectToResume(brain, 4000, () => rmSync(ballast));
});
