import { readdirSync, readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { daemon, extension, freePort, isAlive, marks } from "../../support/daemon.ts";
import { write } from "../../support/files.ts";

const get = (port) => fetch(`http://127.0.0.1:${port}`).then((response) => response.text());

test("unloading takes away hooks, commands, schedules and services", async () => {
  const brain = await daemon({
    mine: extension(`brain.hook("ask", (all) => all.push(1));
      brain.registerCommand("greet", () => "hello");
      brain.scheduler.schedule("tidy", 60000, () => {});
      brain.provide("clock", {});
      brain.signal.addEventListener("abort", () => mark("aborted"));
      brain.onDispose(() => mark("first"));
      brain.onDispose(async () => mark("second"));`),
    user: extension('brain.use("clock");'),
  });
  await brain.ok(["ext", "disable", "mine"]);
  expect(marks()).toEqual(["aborted", "second", "first"]);
  expect(await brain.fire("ask")).toEqual([]);
  expect((await brain.run(["greet"])).code).toBe(2);
  expect((await brain.json(["schedule"])).map(({ name }) => name)).not.toContain("tidy");
  expect((await brain.info("user")).state).toBe("waiting");
});

test("unloading ends the timers, watchers, listeners and children that it opened", async () => {
  const watched = write("watched/file", "");
  const opener = (word) =>
    extension(
      `setInterval(() => mark("${word} timer"), 5);
      watch("${watched}", () => mark("${word} watcher"));
      process.on("SIGUSR2", () => mark("${word} listener"));
      mark("child " + Bun.spawn(["sleep", "600"]).pid);
      mark("child " + spawn("sleep", ["600"]).pid);`,
      'import { watch } from "node:fs"; import { spawn } from "node:child_process";',
    );
  const brain = await daemon({ mine: opener("old") });
  const children = marks().flatMap((line) => /^child (\d+)/.exec(line)?.[1] ?? []);
  expect(children.filter(isAlive)).toHaveLength(2);

  brain.save("mine.ts", opener("new"));
  await expect.poll(marks).toContain("new timer");
  write(watched, "changed");
  process.kill(await brain.pid(), "SIGUSR2");
  await expect.poll(marks).toEqual(expect.arrayContaining(["new watcher", "new listener"]));
  const since = marks().slice(marks().indexOf("new timer"));
  expect(since.filter((line) => line.startsWith("old"))).toEqual([]);
  await expect.poll(() => children.filter(isAlive)).toEqual([]);
});

test.skipIf(process.platform !== "linux")("unloading closes its databases and files", async () => {
  const brain = await daemon({
    mine: extension(
      `brain.db.run("CREATE TABLE IF NOT EXISTS t (x)");
      const raw = new Database(process.env.HOME + "/leak-raw.db");
      raw.run("CREATE TABLE IF NOT EXISTS t (x)");
      const foreign = brain.openDatabase(process.env.HOME + "/leak-raw.db");
      const stream = createWriteStream(process.env.HOME + "/leak-stream");
      await new Promise((written) => stream.write("x", written));
      globalThis.kept = [raw, foreign, stream];`,
      'import { Database } from "bun:sqlite"; import { createWriteStream } from "node:fs";',
    ),
  });
  const folder = `/proc/${await brain.pid()}/fd`;
  const open = () =>
    readdirSync(folder)
      .map((descriptor) => readlinkSync(`${folder}/${descriptor}`))
      .filter((target) => /leak-|mine\.db/.test(target));
  expect(open().length).toBeGreaterThanOrEqual(4);
  await brain.ok(["ext", "disable", "mine"]);
  await expect.poll(open).toEqual([]);
});

const SERVERS = {
  "Bun.serve": (port, word) =>
    extension(
      `Bun.serve({ hostname: "127.0.0.1", port: ${port}, fetch: () => new Response("${word}") });`,
    ),
  "node:http": (port, word) =>
    extension(
      `createServer((_, response) => response.end("${word}")).listen(${port}, "127.0.0.1");`,
      'import { createServer } from "node:http";',
    ),
  "top-level code": (port, word) =>
    extension(
      "",
      `Bun.serve({ hostname: "127.0.0.1", port: ${port}, fetch: () => new Response("${word}") });`,
    ),
};

test.each(Object.keys(SERVERS))("a server from %s reloads onto its port", async (kind) => {
  const port = freePort();
  const brain = await daemon({ mine: SERVERS[kind](port, "one") });
  await expect.poll(() => get(port)).toBe("one");
  brain.save("mine.ts", SERVERS[kind](port, "two"));
  await expect.poll(() => get(port)).toBe("two");

  brain.save("mine.ts", extension('throw new Error("broken");'));
  expect((await brain.info("mine")).error).toContain("broken");
  await expect.poll(() => get(port)).toBe("two");
  await brain.ok(["ext", "disable", "mine"]);
  await expect(get(port)).rejects.toThrow();
});
