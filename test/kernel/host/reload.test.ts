import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { daemon, extension, marks } from "../../support/daemon.ts";
import { write } from "../../support/files.ts";

const answering = (word) => extension(`brain.hook("ask", (answers) => answers.push("${word}"));`);
const answers = (brain) => expect.poll(() => brain.fire("ask"));

test("every way of saving a file reloads it", async () => {
  const brain = await daemon({ mine: answering("first") });
  const path = brain.path("mine.ts");
  const saves = {
    plain: (source) => writeFileSync(path, source),
    rename(source) {
      writeFileSync(`${path}.tmp`, source);
      renameSync(`${path}.tmp`, path);
    },
    vim(source) {
      writeFileSync(brain.path("4913"), "");
      rmSync(brain.path("4913"));
      renameSync(path, `${path}~`);
      writeFileSync(path, source);
      rmSync(`${path}~`);
    },
    async twice(source) {
      writeFileSync(path, answering("passing"));
      await Bun.sleep(18);
      writeFileSync(path, source);
    },
  };
  for (const [way, save] of Object.entries(saves)) {
    await save(answering(way));
    await answers(brain).toEqual([way]);
  }
});

test("adding, deleting and listing a file take effect with no restart", async () => {
  const brain = await daemon({});
  brain.configure({ extensions: ["fire", "late"] });
  await expect.poll(brain.log).toContain('"late" is listed');
  brain.save("late/index.ts", answering("here"));
  await answers(brain).toEqual(["here"]);
  brain.configure({ extensions: ["fire"] });
  await answers(brain).toEqual([]);
  brain.configure({ extensions: ["fire", "late"] });
  await answers(brain).toEqual(["here"]);
  rmSync(brain.path("late"), { recursive: true });
  await answers(brain).toEqual([]);
});

test("a linked file and a linked folder reload when their targets change", async () => {
  const brain = await daemon({});
  const file = write("elsewhere/one.ts", answering("file 1"));
  const index = write("elsewhere/two/index.ts", answering("folder 1"));
  symlinkSync(file, brain.path("one.ts"));
  symlinkSync(dirname(index), brain.path("two"));
  await brain.ok(["ext", "enable", "one", "two"]);
  writeFileSync(file, answering("file 2"));
  await answers(brain).toEqual(["file 2", "folder 1"]);
  writeFileSync(index, answering("folder 2"));
  await answers(brain).toEqual(["file 2", "folder 2"]);

  rmSync(brain.path("one.ts"));
  symlinkSync(write("elsewhere/other.ts", answering("other file")), brain.path("one.ts"));
  await answers(brain).toEqual(["other file", "folder 2"]);
});

test("an extensions folder that is deleted and made again is watched again", async () => {
  const loading = (word) => extension(`mark("${word}"); brain.onDispose(() => mark("gone"));`);
  const brain = await daemon({ mine: loading("1") });
  rmSync(brain.path(""), { recursive: true });
  await expect.poll(marks).toEqual(["1", "gone"]);
  mkdirSync(brain.path(""));
  brain.save("mine.ts", loading("2"));
  await expect.poll(marks).toEqual(["1", "gone", "2"]);
  brain.save("mine.ts", loading("3"));
  await expect.poll(marks).toEqual(["1", "gone", "2", "gone", "3"]);
});

test.each([
  ["lib/word.ts", (word) => `export default "${word}" as string;`],
  ["lib/word.mjs", (word) => `export default "${word}";`],
  ["lib/word.cjs", (word) => `module.exports = "${word}";`],
  ["lib/word.json", (word) => `["${word}"]`],
])("a change to %s reloads those that import it, and only those", async (helper, source) => {
  const user = (name) => extension(`mark("${name} " + word);`, `import word from "./${helper}";`);
  const brain = await daemon(
    { a: user("a"), other: extension('mark("other");'), b: user("b") },
    { files: { [helper]: source("old") } },
  );
  brain.save(helper, source("new"));
  await expect.poll(marks).toEqual(["a old", "other", "b old", "a new", "b new"]);
});

test("a helper that is written after its import is picked up", async () => {
  const brain = await daemon({ mine: extension("mark(word);", 'import word from "./lib/word";') });
  expect((await brain.info("mine")).state).toBe("failed");
  brain.save("lib/word.ts", 'export default "found";');
  await expect.poll(marks).toEqual(["found"]);
});

test("a change of settings reloads that extension alone, and bad ones keep the last", async () => {
  const manifest = `import { z } from "zod";
    export const manifest = { settings: z.object({ size: z.number().default(1) }) };`;
  const brain = await daemon({
    mine: extension('mark("size " + brain.settings.size);', manifest),
    other: extension('mark("other");'),
  });
  await brain.ok(["config", "set", "settings.mine.size", "2"]);
  await brain.ok(["config", "set", "settings.mine.size", "large"]);
  expect(marks()).toEqual(["size 1", "other", "size 2"]);
  expect(await brain.info("mine")).toMatchObject({
    state: "active",
    error: expect.stringContaining("settings.mine.size"),
  });
});

test.each([
  ["does not compile", "\nconst = 1;", /mine\.ts:5/],
  ["throws in its factory", '\n\nthrow new Error("no luck");', /mine\.ts:6.*no luck/],
  ["hangs in its factory", "await new Promise(() => {});", /mine\.ts.*timed out/],
])("a save that %s leaves the last good version working", async (_, body, error) => {
  const brain = await daemon({ mine: answering("good") });
  brain.save("mine.ts", extension(body));
  expect(await brain.info("mine")).toMatchObject({
    state: "active",
    error: expect.stringMatching(error),
  });
  expect(await brain.fire("ask")).toEqual(["good"]);
  brain.save("mine.ts", answering("mended"));
  await answers(brain).toEqual(["mended"]);
  expect((await brain.info("mine")).error).toBeUndefined();
});

test("while events stream in, each is handled by exactly one version", async () => {
  const version = (number) =>
    extension(`brain.hook("tick", async (seen) => { await Bun.sleep(1); seen.push(${number}); });
      brain.hook("tick", (seen) => seen.push(${number}), { priority: 5 });
      await Bun.sleep(5);
      mark(${number});`);
  const stream = extension(`let running = true;
    const results = [];
    const flow = async () => {
      while (running) {
        const seen = [];
        await brain.emit("tick", seen);
        results.push(seen);
      }
    };
    const flows = [];
    brain.registerCommand("begin", () => void flows.push(flow(), flow(), flow()));
    brain.registerCommand("finish", async () => {
      running = false;
      await Promise.all(flows);
      return JSON.stringify(results);
    });`);
  const brain = await daemon({ mine: version(0), stream });
  await brain.ok(["begin"]);
  for (let number = 1; number <= 10; number++) {
    brain.save("mine.ts", version(number));
    await expect.poll(marks).toContain(String(number));
  }
  const results = JSON.parse(await brain.ok(["finish"]));
  expect(results.filter((seen) => seen.length !== 2 || seen[0] !== seen[1])).toEqual([]);
  expect(new Set(results.flat()).size).toBe(11);
});

test("handlers run critical first, then by priority and allowlist, also after a reload", async () => {
  const hook = (word, priority = 0, top = "") =>
    extension(`brain.hook("ask", (all) => all.push("${word}"), { priority: ${priority} });`, top);
  const brain = await daemon({
    late: hook("late", 1),
    a: hook("a"),
    b: hook("b"),
    early: hook("early", -1),
    gate: hook("gate", 9, "export const manifest = { critical: true };"),
  });
  expect(await brain.fire("ask")).toEqual(["gate", "early", "a", "b", "late"]);
  brain.save("a.ts", hook("A"));
  await answers(brain).toEqual(["gate", "early", "A", "b", "late"]);
});

test("a user's file takes a starter's place, and gives it back when deleted", async () => {
  const brain = await daemon({}, { starters: ["recall"] });
  brain.save("recall.ts", extension('brain.registerCommand("recall", () => "mine");'));
  const recall = () => brain.ok(["recall", "x", "--json"]);
  await expect.poll(recall).toBe("mine\n");
  rmSync(brain.path("recall.ts"));
  await expect.poll(recall).toBe("[]\n");
});

test("a command that ends during a reload still prints its result", async () => {
  const slow = (word) =>
    extension(
      `const wait = async () => {
        mark("begun");
        while (!existsSync(process.env.HOME + "/go")) await Bun.sleep(10);
      };
      brain.registerCommand("slow", wait, { input: z.object({}), format: () => "${word}" });`,
      `import { existsSync } from "node:fs"; import { z } from "zod"; queueMicrotask(() => mark("${word}"));`,
    );
  const brain = await daemon({ slow: slow("one") });
  const running = brain.spawn(["slow"]);
  await expect.poll(marks).toContain("begun");
  brain.save("slow.ts", slow("two"));
  await expect.poll(marks).toContain("two");
  write("go", "");
  expect(await running.done).toMatchObject({ code: 0, stdout: "one\n" });
});

test("a helper that is imported on first use, from a folder of its own, is watched too", async () => {
  const asking = `brain.hook("ask", async (all) => all.push((await import("./parts/word.ts")).word));`;
  const brain = await daemon(
    { mine: extension(asking) },
    { files: { "parts/word.ts": 'export const word = "first";' } },
  );
  expect(await brain.fire("ask")).toEqual(["first"]);
  brain.save("parts/word.ts", 'export const word = "second";');
  await answers(brain).toEqual(["second"]);
});
