import { utimesSync } from "node:fs";
import { machine } from "brain/kit";
import { expect, test } from "vitest";
import { places } from "../../../starter-pack/harvesters/claude-code.ts";
import { testBrain } from "../../support/brain.ts";
import { hasShared, jsonLines, write } from "../../support/files.ts";
import { pairs, stored } from "../../support/harvest.ts";
import { checkSamples } from "../../support/samples.ts";

let serial = 0;
const line = (type, fields) => ({
  type,
  uuid: `u${++serial}`,
  sessionId: "s1",
  cwd: "/nowhere/shop",
  timestamp: new Date(Date.UTC(2026, 0, 1) + serial * 1000).toISOString(),
  ...fields,
});
const text = (words) => ({ type: "text", text: words });
const tool = (name, input) => ({ type: "tool_use", name, input });
const user = (content, fields) => line("user", { message: { content }, ...fields });
const reply = (block, message, fields) =>
  line("assistant", { message: { model: "sonnet", content: [block], ...message }, ...fields });
const session = (name, lines) => write(`.claude/projects/-shop/${name}.jsonl`, jsonLines(lines));

async function harvested(settings = {}) {
  const kernel = await testBrain({
    extensions: ["claude-code"],
    settings: { "claude-code": settings },
  });
  await kernel.harvest();
  return kernel;
}

test("keeps the whole answer, with its files, commands, model, tokens and project", async () => {
  const usage = (output) => ({
    input_tokens: 10,
    output_tokens: output,
    cache_read_input_tokens: 3,
  });
  session("s1", [
    user("fix the cart", { uuid: "first" }),
    reply(text("Looking."), { id: "m1", usage: usage(1) }),
    reply(tool("Edit", { file_path: "/nowhere/shop/cart.ts" }), { id: "m1", usage: usage(5) }),
    user([{ type: "tool_result", content: "ok" }]),
    reply({ type: "thinking", thinking: "hmm" }),
    reply(tool("Bash", { command: "npm test" }), { id: "m2", usage: usage(2) }),
    reply(text("Fixed.")),
    user("and here?", { cwd: "/nowhere/shop/src" }),
  ]);
  const [first, second] = await stored(await harvested());
  expect(first).toMatchObject({
    id: "claude-code:first",
    sessionId: "s1",
    project: "shop",
    response: "Looking.\n\nFixed.",
    metadata: {
      cwd: "/nowhere/shop",
      model: "sonnet",
      tokens: { input: 20, output: 7, cacheRead: 6 },
      files: ["/nowhere/shop/cart.ts"],
      commands: ["npm test"],
    },
  });
  expect(second).toMatchObject({ project: "shop", response: "" });
});

test("only the person's own words are prompts", async () => {
  session("s1", [
    user([
      text("<system-reminder>noise</system-reminder>"),
      text("<ide_selection>x</ide_selection><b> is bold?"),
    ]),
    user("meta", { isMeta: true }),
    user("summary", { isCompactSummary: true }),
    user("robot", { origin: { kind: "task" } }),
    user("system", { promptSource: "system" }),
    user("subagent", { isSidechain: true }),
    reply(text("subagent's answer"), {}, { isSidechain: true }),
    user("<task-notification>done</task-notification>"),
    user("<bash-input>ls</bash-input>"),
    user("[Request interrupted by user]"),
    line("api-request-blob", { message: { role: "user", content: "copy" } }),
    reply(text("No response requested."), { model: "<synthetic>" }),
    reply(text("Yes.")),
  ]);
  expect(await pairs(await harvested())).toEqual([["<b> is bold?", "Yes."]]);
});

test("keeps queued prompts, and slash commands whose words were answered", async () => {
  const command = (name, words) =>
    user(`<command-name>${name}</command-name><command-args>${words}</command-args>`);
  const attachment = { type: "queued_command", commandMode: "prompt", prompt: "also lint" };
  session("s1", [
    command("/model", "opus"),
    command("/review", "the cart"),
    reply(text("Reviewed.")),
    line("attachment", { attachment }),
    reply(text("Linted.")),
    command("/init", ""),
    reply(text("Wrote a file.")),
  ]);
  expect(await pairs(await harvested())).toEqual([
    ["/review the cart", "Reviewed."],
    ["also lint", "Linted."],
  ]);
});

test("a fork adds only its own turns, and leaves the others with their session", async () => {
  const original = [user("one"), reply(text("1"))];
  const fork = [...original, user("two")].map((copy) => ({ ...copy, sessionId: "fork" }));
  session("a-fork", fork);
  utimesSync(session("s1", original), 1e9, 1e9);
  const all = await stored(await harvested());
  expect(all.map(({ prompt, sessionId }) => [prompt, sessionId])).toEqual([
    ["one", "s1"],
    ["two", "fork"],
  ]);
});

test("the paths setting replaces the usual places", async () => {
  session("s1", [user("usual")]);
  write("backup/projects/-shop/s2.jsonl", jsonLines([user("backup")]));
  const file = write("single.jsonl", jsonLines([user("single")]));
  expect(await pairs(await harvested({ paths: ["~/backup", file] }))).toEqual([
    ["backup", ""],
    ["single", ""],
  ]);
});

test("looks in the right places on each system", () => {
  expect(places(machine("darwin", { HOME: "/Users/a" }))).toEqual([
    "/Users/a/.claude/projects",
    "/Users/a/.config/claude/projects",
  ]);
  expect(places(machine("win32", { USERPROFILE: "C:\\Users\\a" }))[0]).toBe(
    "C:\\Users\\a\\.claude\\projects",
  );
  expect(places(machine("linux", { HOME: "/h", CLAUDE_CONFIG_DIR: "~/c" }))).toEqual([
    "/h/c/projects",
  ]);
});

test.skipIf(!hasShared).each(["claude-code", "claude-code-current"])(
  "the %s samples give the expected results",
  (folder) => checkSamples(folder),
);
