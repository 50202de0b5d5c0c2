import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { turn, write } from "../../support/files.ts";

const extensions = ["export", "import"];
const parse = (text) => text.trim().split("\n").map(JSON.parse);

test("export then import into an empty home loses nothing", async () => {
  const from = await testBrain({ extensions });
  const { storage } = from.brain;
  const timestamp = Date.UTC(2026, 1);
  const full = { context: "c", sessionId: "s", project: "api", promoted: true, surpriseScore: 0.5 };
  await from.brain.ingest([
    turn("a", { ...full, prompt: "😀\u2028\x9b\0", metadata: { tags: ["x"], deep: [{ n: 1 }] } }),
    ...Array.from({ length: 600 }, (_, n) => turn(`t${n}`)),
  ]);
  // Its kind is also the name of a kind of line.
  const memory = {
    id: "m",
    kind: "link",
    layer: "deep",
    source: "test",
    evidence: ["a"],
    timestamp,
  };
  for (const content of ["first", "second"]) await storage.putMemories([{ ...memory, content }]);
  await storage.putLinks([{ from: "x", to: "y", evidence: "m", weight: 2, timestamp }]);
  await storage.claimProject(["remote:example.com/api", "root:/src/api"], ["api"]);
  await storage.forget(["t0"]);

  const file = write("all.jsonl.gz", "an earlier export");
  expect((await from.run(["export", file])).stdout).toContain("600 interactions and 1 memory");
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const to = await testBrain({ extensions });
  expect(await to.run(["import", file])).toMatchObject({ code: 0 });

  const contents = async ({ storage }) => ({
    interactions: await Array.fromAsync(storage.interactions()),
    memories: await Array.fromAsync(storage.memories()),
    links: await storage.listLinks(),
    projects: await storage.listProjects(),
    forgotten: (await storage.listTombstones()).map(({ id }) => id),
  });
  expect(await contents(to.brain)).toEqual(await contents(from.brain));
  expect((await from.run(["export"])).stdout).toBe(gunzipSync(readFileSync(file)).toString());
});

test("standard output holds only the lines, also with --json", async () => {
  const { brain, run } = await testBrain({ extensions });
  await brain.ingest([turn("a")]);
  for (const args of [[], ["-"], ["--json"]]) {
    const { stdout } = await run(["export", ...args]);
    expect(parse(stdout)).toEqual([{ kind: "interaction", ...turn("a") }]);
  }
});

test.each(["all.jsonl", "all.gz"])("a failed export leaves the earlier %s whole", async (name) => {
  const { default: exporter } = await import("../../../starter-pack/outputs/export.ts");
  const listLinks = () => Promise.reject(new Error("the store went away"));
  const factory = (brain) =>
    exporter({ registerCommand: brain.registerCommand, storage: { ...brain.storage, listLinks } });
  const { run } = await testBrain({ extensions: [{ name: "failing", factory }] });
  const file = write(`out/${name}`, "earlier");
  const result = await run(["export", file]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("went away") });
  expect(readFileSync(file, "utf8")).toBe("earlier");
  expect(readdirSync(dirname(file))).toEqual([name]);
});

test("a folder and a missing folder are clear errors", async () => {
  const { run } = await testBrain({ extensions });
  const errorOf = async (file) => (await run(["export", file], { cwd: process.env.HOME })).stderr;
  expect(await errorOf(".")).toContain("is not a file");
  expect(await errorOf("missing/all.jsonl")).toContain("its folder does not exist");
});
