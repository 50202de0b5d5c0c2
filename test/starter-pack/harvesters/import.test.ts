import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { entriesOf } from "../../../starter-pack/harvesters/import/formats.ts";
import { testBrain } from "../../support/brain.ts";
import { jsonLines, turn, write } from "../../support/files.ts";

async function importing() {
  const { brain, run } = await testBrain({ extensions: ["import"] });
  async function load(content) {
    write("in.jsonl", content);
    const result = await run(["import", "in.jsonl", "--json"], { cwd: process.env.HOME });
    return { ...result, report: JSON.parse(result.stdout) };
  }
  const stored = () => Array.fromAsync(brain.storage.interactions());
  return { brain, run, load, stored };
}

// In UTF-16 the last three characters hold the bytes of a newline, out of step.
const TURNS = [turn("a", { prompt: 'café 😀 "[" \\ \u0a05\u0100\u0a05' }), turn("b")];
const TEXT = jsonLines(TURNS);
const utf16 = (text) => Buffer.from(text, "utf16le");
const SAVED = {
  "a byte-order mark": Buffer.from(`\ufeff${TEXT}`),
  "CRLF and blank lines": Buffer.from(`\r\n${TEXT.replaceAll("\n", "\r\n \r\n")}`),
  "CR and no last newline": Buffer.from(TEXT.trim().replaceAll("\n", "\r")),
  "UTF-16LE": utf16(`\ufeff${TEXT}`),
  "UTF-16BE with no mark": utf16(TEXT).swap16(),
  "gzip in two parts": Buffer.concat([gzipSync(TEXT.slice(0, 9)), gzipSync(TEXT.slice(9))]),
};

test.each(Object.keys(SAVED))("a file with %s reads the same, in any pieces", async (form) => {
  const bytes = SAVED[form];
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 700 }), async (size) => {
    async function* pieces() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    const entries = await Array.fromAsync(entriesOf(pieces()));
    expect(entries.map((entry) => entry.record)).toEqual(TURNS);
  });
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test("standard input and every form of timestamp work, and a repeat adds nothing", async () => {
  const { run, stored } = await importing();
  const at = Date.UTC(2026, 0, 1);
  const forms = [at, at / 1000, "2026-01-01T01:00:00+01:00"];
  const stdin = jsonLines(forms.map((timestamp, n) => turn(`t${n}`, { timestamp })));
  expect((await run(["import", "-"], { stdin })).stdout).toContain("Imported 3 interactions.");
  expect((await run(["import", "-"], { stdin })).stdout).toContain("3 records already stored");
  expect((await stored()).map(({ timestamp }) => timestamp)).toEqual([at, at, at]);
});

test("bad lines are reported by number and not quoted, and good ones are kept", async () => {
  const { load, stored } = await importing();
  const lines = [
    JSON.stringify(turn("a")),
    "",
    '{"prompt": hunter2}',
    JSON.stringify(turn("b", { timestamp: "hunter2" })),
    JSON.stringify(turn("c", { prompt: "hunter2 é" })),
    '{"kind":"hunter2"}',
    "[".repeat(1e6),
    JSON.stringify(turn("a", { source: "other" })),
    JSON.stringify(turn("z")),
  ];
  const { code, stderr, report } = await load(Buffer.from(lines.join("\n"), "latin1"));
  const causes = ["not valid JSON", "timestamp", "not valid UTF-8", "kind", "nested", "the id"];
  for (const [n, cause] of causes.entries()) {
    expect(stderr).toContain(`in.jsonl: line ${n + 3}: ${cause}`);
  }
  expect(stderr).not.toContain("hunter2");
  expect(code).toBe(1);
  expect(report).toMatchObject({ interactions: { added: 2 }, problemCount: 6 });
  expect((await stored()).map(({ id }) => id)).toEqual(["a", "z"]);
});

test("a line past the size limit is refused, and the next is read", async () => {
  async function* source() {
    const megabyte = Buffer.alloc(1 << 20, "x");
    for (let n = 0; n < 257; n++) yield megabyte;
    yield Buffer.from(`\n${jsonLines([turn("a")])}`);
  }
  expect(await Array.fromAsync(entriesOf(source()))).toMatchObject([
    { line: 1, reason: expect.stringContaining("256 MB") },
    { line: 2, record: { id: "a" } },
  ]);
});

test("unknown fields move into metadata and overwrite nothing", async () => {
  const { load, stored } = await importing();
  await load(jsonLines([turn("a", { tags: ["x"], model: "outer", metadata: { model: "inner" } })]));
  expect((await stored())[0].metadata).toEqual({ tags: ["x"], model: "inner", _model: "outer" });
});

test("a truncated gzip keeps what was read, and says so", async () => {
  const { load, stored } = await importing();
  const packed = gzipSync(jsonLines(Array.from({ length: 600 }, (_, n) => turn(`t${n}`))));
  const { code, report } = await load(packed.subarray(0, packed.length - 100));
  expect(code).toBe(1);
  expect(report.problems).toEqual([
    { file: "in.jsonl", reason: expect.stringMatching(/truncated/) },
  ]);
  expect((await stored()).length).toBeGreaterThan(550);
});

test("a file that cannot be read stops no other", async () => {
  const { run, stored } = await importing();
  const files = ["missing", ".", write("a.zip", "PK\x03\x04"), write("good", TEXT)];
  const { code, stderr } = await run(["import", ...files], { cwd: process.env.HOME });
  expect(code).toBe(1);
  expect(stderr).toMatch(/missing: no such file\n.*a folder.*\n.*a zip archive/);
  expect(await stored()).toEqual(TURNS);
});

test("only a newer copy replaces a memory, and a tombstone erases", async () => {
  const { brain, load } = await importing();
  const memory = { id: "m", kind: "rule", layer: "deep", source: "test" };
  const copy = (content, timestamp) =>
    load(jsonLines([{ kind: "memory", memory: { ...memory, content, timestamp } }]));
  await copy("current", "2026-02-01");
  expect((await copy("old", "2026-01-01")).report.memories.unchanged).toBe(1);
  expect(await brain.storage.getMemories(["m"])).toMatchObject([{ content: "current" }]);
  expect((await copy("new", "2026-03-01")).report.memories.revised).toBe(1);
  expect((await load(jsonLines([{ kind: "tombstone", id: "m" }]))).report.erased).toBe(1);
  expect((await copy("back", "2026-04-01")).report.memories.dropped).toBe(1);
});

test.each([
  [1, "a JSON array", JSON.stringify(TURNS, null, 2)],
  [1, "indented JSON", JSON.stringify(TURNS[0], null, 2)],
  [1, "a comma too many", '{"id":"a",}'],
  [1, "instead of NaN", '{"surpriseScore": NaN}'],
  [0, "is empty", "\n"],
])("exit code %i comes with one message, which names the cause: %s", async (code, cause, text) => {
  const { load } = await importing();
  const result = await load(text);
  expect(result.stderr).toContain(cause);
  expect(result).toMatchObject({ code, report: { problemCount: code } });
});

test("a block that brain injected is not imported with the turn", async () => {
  const { load, stored } = await importing();
  const block = "<brain-memory>\n- Use pnpm.\n</brain-memory>";
  await load(jsonLines([turn("a", { prompt: `${block}\nhello`, response: `hi ${block}` })]));
  expect(await stored()).toMatchObject([{ prompt: "hello", response: "hi" }]);
});
