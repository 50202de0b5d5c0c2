import { Database } from "bun:sqlite";
import { join } from "node:path";
import { expect, test } from "vitest";
import { daemon, extension, marks } from "../support/daemon.ts";

const DAY = 86_400_000;
const taskOf = async (brain, name) =>
  (await brain.json(["schedule"])).find((task) => task.name === name);

test("intervals repeat without overlapping, one-shots run once, and both can be cancelled", async () => {
  await daemon({
    mine: extension(`let runs = 0;
      const slow = brain.scheduler.schedule("slow", 5, async () => {
        mark("begin");
        await Bun.sleep(30);
        mark("end");
        if (++runs < 3) return;
        brain.scheduler.cancel(slow);
        brain.scheduler.scheduleOnce("last", 50, () => mark("last"));
      });
      brain.scheduler.cancel(brain.scheduler.scheduleOnce("never", 1, () => mark("never")));`),
  });
  await expect.poll(marks).toEqual(["begin", "end", "begin", "end", "begin", "end", "last"]);
});

test("cron follows its time zone, and a bad expression says so", async () => {
  const brain = await daemon({
    mine: extension(
      'brain.scheduler.cron("t", "30 9 * * *", () => {}, { timezone: "Asia/Tokyo" });',
    ),
    bad: extension('brain.scheduler.cron("u", "every day", () => {});'),
  });
  expect(new Date((await taskOf(brain, "t")).nextRunAt).toISOString()).toContain("T00:30:00");
  expect((await brain.info("bad")).error).toContain('Cannot schedule "every day"');
});

test("a delay of 40 days waits, across a reload and a restart", async () => {
  const source = extension(`brain.scheduler.scheduleOnce("far", ${40 * DAY}, () => mark("ran"));`);
  const brain = await daemon({ mine: source });
  const { nextRunAt } = await taskOf(brain, "far");
  expect(nextRunAt - Date.now()).toBeGreaterThan(39.9 * DAY);
  await brain.ok(["ext", "reload", "mine"]);
  await brain.ok(["daemon", "restart"]);
  expect((await taskOf(brain, "far")).nextRunAt).toBe(nextRunAt);
  expect(marks()).toEqual([]);
});

test("runs that were missed while the daemon was down happen once", async () => {
  const brain = await daemon({
    mine: extension(`brain.scheduler.schedule("daily", ${DAY}, () => mark("daily"));
      brain.scheduler.cron("nightly", "0 3 * * *", () => mark("nightly"));`),
  });
  await brain.ok(["daemon", "stop"]);
  const store = new Database(join(brain.home, "brain.db"));
  const weekAgo = Date.now() - 7 * DAY;
  store.run(`UPDATE state SET value = json_set(value, '$.since', ?) WHERE key LIKE 'mine/%'`, [
    weekAgo,
  ]);
  store.close();
  await brain.start();
  await expect.poll(marks).toEqual(["daily", "nightly"]);
  await brain.ok(["daemon", "restart"]);
  expect((await taskOf(brain, "daily")).history).toHaveLength(1);
  expect((await taskOf(brain, "nightly")).nextRunAt).toBeGreaterThan(Date.now());
});

test("runs that were missed while the machine slept happen once", async () => {
  const brain = await daemon({
    mine: extension('brain.scheduler.schedule("often", 200, () => mark(Date.now()));'),
  });
  const pid = await brain.pid();
  process.kill(pid, "SIGSTOP");
  // The sleep itself is what is under test.
  await Bun.sleep(1000);
  const before = marks().length;
  process.kill(pid, "SIGCONT");
  await expect.poll(() => marks().length).toBeGreaterThanOrEqual(before + 2);
  const [first, second] = marks().slice(before);
  expect(second - first).toBeGreaterThan(100);
});

test("a task that fails is retried, later each time", async () => {
  const brain = await daemon({
    mine: extension(
      'brain.scheduler.scheduleOnce("flaky", 1, () => { throw new Error("down"); });',
    ),
  });
  await expect.poll(async () => (await taskOf(brain, "flaky")).history).toHaveLength(2);
  const { history, nextRunAt } = await taskOf(brain, "flaky");
  expect(history[1]).toMatchObject({ error: "down" });
  expect(history[1].startedAt - history[0].startedAt).toBeGreaterThanOrEqual(1000);
  expect(nextRunAt - history[1].startedAt).toBeGreaterThanOrEqual(2000);
});

test("schedule runs a task now and keeps its history, with and without the daemon", async () => {
  const brain = await daemon({
    mine: extension(`brain.scheduler.schedule("tidy", ${DAY}, () => mark("ran"));`),
  });
  await brain.ok(["schedule", "run", "tidy"]);
  await brain.ok(["daemon", "stop"]);
  await brain.ok(["schedule", "run", "mine/tidy"]);
  expect(marks()).toEqual(["ran", "ran"]);
  expect(await brain.json(["schedule", "history", "tidy"])).toHaveLength(2);
  expect((await brain.run(["schedule", "run", "tidi"])).stderr).toContain('Did you mean "tidy"');
});
