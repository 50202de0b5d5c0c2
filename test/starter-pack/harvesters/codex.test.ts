import { renameSync } from "node:fs";
import { machine } from "brain/kit";
import { expect, test } from "vitest";
import { places } from "../../../starter-pack/harvesters/codex/index.ts";
import { at, codex, START, uuidAt } from "../../support/agent-logs.ts";
import { hasShared, jsonLines, write } from "../../support/files.ts";
import { harvestedBy, pairs, stored } from "../../support/harvest.ts";
import { checkSamples } from "../../support/samples.ts";

const { meta, context, started, user, agent, item, response, tokens, event } = codex;
const rollout = (name, lines) =>
  write(`.codex/sessions/2026/01/01/rollout-${name}.jsonl`, jsonLines(lines));
const said = (role, ...texts) => ({
  type: "message",
  role,
  content: texts.map((text) => ({ type: "input_text", text })),
});
const call = (name, input) => ({ type: "function_call", name, arguments: JSON.stringify(input) });

test("keeps the whole answer, and counts each command, file and token once", async () => {
  const usage = { input_tokens: 10, cached_input_tokens: 4, output_tokens: 2 };
  const patch = "*** Begin Patch\n*** Update File: cart.ts\n*** End Patch";
  rollout("a", [
    meta("a", { git: { branch: "main" } }),
    started(1),
    context("gpt-5"),
    response(said("developer", "<brain-memory>old</brain-memory>")),
    response(said("user", "fix the cart")),
    user("# Open tabs: cart.ts\n## My request for Codex:\nfix the cart"),
    agent("Looking."),
    response(said("assistant", "Looking.")),
    response(call("shell", { command: ["bash", "-lc", "npm test"] })),
    event("exec_command_end", { command: ["/bin/zsh", "-lc", "npm test"] }),
    event("exec_command_end", { command: ["ls"], source: "user_shell" }),
    response({ type: "custom_tool_call", name: "apply_patch", input: patch }),
    event("patch_apply_end", { changes: { "/nowhere/shop/cart.ts": {} } }),
    tokens(12, usage),
    agent("Fixed."),
    tokens(24, usage),
    started(2),
    user("thanks", 2),
    tokens(24, usage),
  ]);
  const [first, second] = await stored(await harvestedBy("codex"));
  expect(first).toMatchObject({ prompt: "fix the cart", response: "Looking.\n\nFixed." });
  expect(first.metadata).toEqual({
    cwd: "/nowhere/shop",
    gitBranch: "main",
    model: "gpt-5",
    tokens: { input: 12, output: 4, cacheRead: 8 },
    files: ["/nowhere/shop/cart.ts"],
    commands: ["npm test"],
  });
  expect(second.metadata.tokens).toBeUndefined();
});

test("reads the flat shape in order, without its injected context", async () => {
  rollout("a", [
    { id: "a", timestamp: at(0) },
    { record_type: "state" },
    said("user", "<user_instructions>be kind</user_instructions>"),
    said("user", "<environment_context><cwd>/nowhere/old</cwd></environment_context>"),
    said("user", "<image name=[Image #1]>", "</image>", "again"),
    call("shell", { command: ["git", "status"] }),
    said("assistant", "One."),
    said("user", "again"),
    said("assistant", "Two."),
  ]);
  expect(await stored(await harvestedBy("codex"))).toMatchObject([
    { prompt: "again", response: "One.", timestamp: START, metadata: { commands: ["git status"] } },
    { prompt: "again", response: "Two.", project: "old" },
  ]);
});

test("a thread that is migrated, archived and compressed adds no copies", async () => {
  const path = rollout("a", [meta("a"), started(1), user("why?"), agent("Because.")]);
  const kernel = await harvestedBy("codex");
  const paginated = jsonLines([
    meta("a", { history_mode: "paginated" }),
    started(1),
    item("UserMessage", { content: [{ type: "text", text: "why?" }] }),
    item("HookPrompt", { fragments: [{ text: "from a hook" }] }),
    item("AgentMessage", { content: [{ type: "Text", text: "Because." }] }),
    item("Plan", { text: "A plan." }),
  ]);
  renameSync(path, `${path}.old`);
  write(".codex/archived_sessions/rollout-a.jsonl.zst", Bun.zstdCompressSync(paginated));
  await kernel.harvest();
  expect(await pairs(kernel)).toEqual([["why?", "Because.\n\nA plan."]]);
});

test.each([
  ["with turn ids", [started(1)], [started(20)]],
  ["without turn ids", [], []],
])("a fork %s adds only its own turns", async (_name, first, second) => {
  const [parent, fork] = [uuidAt(0), uuidAt(10)];
  rollout("a", [meta(parent), ...first, user("go", 1), agent("Gone.")]);
  const kernel = await harvestedBy("codex");
  rollout("b", [
    meta(fork, { forked_from_id: parent }),
    meta(parent),
    ...[...first, user("go", 10), agent("Gone.")],
    ...[...second, user("go", 20), agent("Gone again.")],
  ]);
  await kernel.harvest();
  expect(await stored(kernel)).toMatchObject([
    { sessionId: parent, timestamp: START + 1000, response: "Gone." },
    { sessionId: fork, response: "Gone again." },
  ]);
});

test("subagents, reviews and compaction are not the person's conversation", async () => {
  rollout("a", [meta("a", { source: { subagent: "review" } }), meta("b"), user("by an agent")]);
  rollout("b", [
    meta("b"),
    user("mine"),
    agent("Yours."),
    { type: "compacted", payload: { replacement_history: [said("user", "mine")] } },
    agent("Compact task completed"),
    event("entered_review_mode"),
    user("Review the current code changes"),
    event("exited_review_mode"),
    agent("No findings."),
    user("next", 5),
  ]);
  expect(await pairs(await harvestedBy("codex"))).toEqual([
    ["mine", "Yours."],
    ["next", ""],
  ]);
});

test("looks in the home folder, or in CODEX_HOME", () => {
  expect(places(machine("win32", { USERPROFILE: "C:\\me" }))[0]).toBe("C:\\me\\.codex\\sessions");
  expect(places(machine("darwin", { CODEX_HOME: "/c" }))).toEqual([
    "/c/sessions",
    "/c/archived_sessions",
  ]);
});

test.skipIf(!hasShared).each(["codex", "codex-current"])(
  "reads the samples in %s",
  async (folder) => {
    await checkSamples(folder);
  },
);
