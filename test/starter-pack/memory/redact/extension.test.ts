import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { testBrain } from "../../../support/brain.ts";
import { cli } from "../../../support/cli.ts";
import { daemon, extension } from "../../../support/daemon.ts";
import { jsonLines, turn, write } from "../../../support/files.ts";
import { fake, filesHolding, noise } from "../../../support/secrets.ts";
import { note } from "../../../support/storage-conformance.ts";

const MARK = "[REDACTED]";
const body = noise(36);
const token = `ghp_${body}`;
const withPatterns = (patterns) =>
  testBrain({ extensions: ["redact"], settings: { redact: { patterns } } });

test("every field of an interaction is clean before another handler sees it", async () => {
  const { brain } = await testBrain({ extensions: ["redact"] });
  const seen = [];
  const early = { priority: -5000 };
  brain.hook("harvester:newData", (ctx) => seen.push(JSON.stringify(ctx.interaction)), early);
  const fields = (text) => ({
    ...Object.fromEntries(
      ["prompt", "response", "context", "project", "sessionId"].map((field) => [field, text]),
    ),
    metadata: { tags: [text], deep: [{ [text]: { text } }] },
  });
  await brain.ingest([turn("a", fields(token))]);
  expect(await brain.storage.getInteractions(["a"])).toEqual([turn("a", fields(MARK))]);
  expect(seen).toEqual([expect.not.stringContaining(body)]);
});

test("a value in metadata goes by its key, and keys that become alike keep their values", async () => {
  const { brain } = await testBrain({ extensions: ["redact"] });
  const kept = { tokens: { input: 123456 }, max_tokens: 100, key: "user-42", token: "$TOKEN" };
  const metadata = {
    ...kept,
    db: { password: "swordfish", api_key: [noise(20)], pin: { passwd: 904417 } },
    headers: { Authorization: fake("Basic ", 20), Cookie: fake("a=b; sid=", 20) },
    args: ["--password", "swordfish", "--name", "shop"],
    byToken: { [token]: 1, [fake("ghp_", 36)]: 2 },
  };
  await brain.ingest([turn("a", { metadata })]);
  const [stored] = await brain.storage.getInteractions(["a"]);
  expect(stored.metadata).toEqual({
    ...kept,
    db: { password: MARK, api_key: [MARK], pin: { passwd: MARK } },
    headers: { Authorization: `Basic ${MARK}`, Cookie: MARK },
    args: ["--password", MARK, "--name", "shop"],
    byToken: { [MARK]: 1, [`${MARK} 1`]: 2 },
  });
});

test("a memory is cleaned with its earlier wordings", async () => {
  const { brain } = await testBrain({ extensions: ["redact"] });
  const fields = (content) => ({ content, history: [{ content, timestamp: Date.UTC(2025, 0) }] });
  const stored = await brain.storage.putMemories([note("m", fields(token))]);
  expect(stored).toEqual([note("m", fields(MARK))]);
});

test("own patterns apply through the service, and never to a mark", async () => {
  const { brain } = await withPatterns(["(?i)acme-\\d+", "pin (?<secret>\\d{4})", "[A-Z]{8}"]);
  const once = brain.use("redact").text(`Acme-77, pin 1234, ${token}`);
  expect(once).toBe(`${MARK}, pin ${MARK}, ${MARK}`);
  expect(brain.use("redact").text(once)).toBe(once);
});

test("an own pattern that would backtrack for ever still finds its match", async () => {
  const { brain } = await withPatterns(["(a+)+b"]);
  const run = "a".repeat(20_000);
  expect(brain.use("redact").text(`${run} aab`)).toBe(`${run} ${MARK}`);
});

test.each([
  ["(unclosed", "missing closing )"],
  ["(a)\\1", "without lookaround or backreferences"],
  ["x*", "it matches empty text"],
])("the pattern %s is refused with its place and the reason", async (pattern, reason) => {
  const error = await withPatterns(["fine", pattern]).catch(({ message }) => message);
  expect(error).toContain("settings.redact.patterns.1");
  expect(error).toContain(reason);
});

test("a planted secret is in no byte of the home, whichever way it came", async () => {
  const careless = extension(`brain.registerCommand("leak", ([text]) => {
    brain.log.info("raw", { text });
    console.log("printed", text);
    throw new Error("cannot parse " + text);
  });
  brain.hook("afterResponse", (ctx) => brain.log.info(ctx.interaction));`);
  const starters = ["claude-code", "import", "remember", "redact"];
  const brain = await daemon({ careless }, { starters, logLevel: "debug" });
  const line = (type, content) => ({ type, uuid: type, message: { role: type, content } });
  const call = { type: "tool_use", name: "Bash", input: { command: `gh auth ${token}` } };
  const log = write(
    ".claude/projects/shop/session.jsonl",
    jsonLines([
      line("user", `use ${token}`),
      line("assistant", [call, { type: "text", text: token }]),
    ]),
  );
  appendFileSync(log, `{"broken": ${token}}\n`);
  await brain.ok(["harvest"]);
  const lines = [turn("good", { prompt: token }), turn("bad", { timestamp: token })];
  const imported = await brain.run(["import", write("in.jsonl", `${jsonLines(lines)}${token}\n`)]);
  await brain.ok(["remember", `deploy with ${token}`]);
  await brain.run(["leak", token]);

  expect(imported).toMatchObject({ code: 1, stderr: expect.not.stringContaining(body) });
  expect((await brain.json(["status"])).interactions).toBe(2);
  expect(brain.log()).toContain(`raw { text: '${MARK}' }`);
  expect(filesHolding(brain.home, `deploy with ${MARK}`)).not.toEqual([]);
  expect(filesHolding(brain.home, body)).toEqual([]);
  await brain.ok(["daemon", "stop"]);
  expect(filesHolding(brain.home, body)).toEqual([]);
});

test("with redact off there is a warning, and a later replay cleans every byte", async () => {
  const brain = cli({ config: { extensions: ["import", "remember", "recall"] } });
  await brain.start();
  const leaky = turn("a", { prompt: token, project: token, metadata: { tags: [token] } });
  await brain.import([leaky, { kind: "memory", memory: note("m", { content: token }) }]);
  const reworded = note("m", { content: "reworded", timestamp: Date.UTC(2026, 5) });
  await brain.import([{ kind: "memory", memory: reworded }]);
  expect((await brain.run(["harvest"])).stderr).toContain("nothing guards against secrets");
  expect(filesHolding(brain.home, body)).not.toEqual([]);

  await brain.ok(["ext", "enable", "redact"]);
  expect(await brain.json(["ext", "replay", "redact"])).toMatchObject({ changed: 2 });
  expect(filesHolding(brain.home, body)).toEqual([]);
  await brain.import([leaky]);
  expect(await brain.json(["ext", "replay", "redact"])).toMatchObject({ changed: 0 });
});
