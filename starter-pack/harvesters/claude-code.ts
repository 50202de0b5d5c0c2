import { basename } from "node:path";
import type { BrainAPI, Manifest } from "brain";
import {
  appendedLog,
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  elementText,
  type HarvesterSettings,
  harvester,
  harvesterSettings,
  type JsonObject,
  type Machine,
  stableId,
  stripElements,
  type Tail,
  textBlocks,
} from "brain/kit";

export const manifest: Manifest = {
  description: "Reads Claude Code's conversations",
  settings: harvesterSettings,
};

type Session = Tail<{ startedIn: string }>;

const CONTEXT = ["system-reminder", "ide_opened_file", "ide_selection"];
const TOOL_RESULT = /"message":\{"role":"user","content":\[\{"(?:tool_use_id"|type":"tool_result")/;
const SLASH_COMMAND = /^<command-(name|message)>/;
const NOT_TYPED = /^(<local-command-|<bash-|<task-notification>|\[Request interrupted by user)/;

export function places({ env, path, xdgConfig }: Machine): string[] {
  const override = env("CLAUDE_CONFIG_DIR");
  const roots = override ? [override] : ["~/.claude", path(xdgConfig, "claude")];
  return roots.map((root) => path(root, "projects"));
}

/** Most `user` lines are tool results, summaries or notices. */
function isHuman(line: JsonObject, content: unknown): boolean {
  if (line.isMeta || line.isCompactSummary || line.promptSource === "system") return false;
  if ((asObject(line.origin).kind ?? "human") !== "human") return false;
  return !asObjects(content).some((block) => block.type === "tool_result");
}

function readPrompt(
  line: JsonObject,
  content: unknown,
  conversation: Conversation,
  session: Session,
): void {
  const blocks = textBlocks(content).map((block) => stripElements(block, ...CONTEXT).trim());
  let text = blocks.filter(Boolean).join("\n\n");
  if (NOT_TYPED.test(text)) return;

  const isCommand = SLASH_COMMAND.test(text);
  if (isCommand) {
    conversation.end();
    const words = elementText(text, "command-args")?.trim();
    if (!words) return;
    text = `${elementText(text, "command-name") ?? ""} ${words}`;
  }
  const branch = asText(line.gitBranch);
  conversation.prompt({
    // A fork copies lines with their uuid, under a new session id.
    id: asText(line.uuid) ?? stableId(line.timestamp, text),
    text,
    time: line.timestamp,
    sessionId: asText(line.sessionId) ?? basename(session.path, ".jsonl"),
    cwd: asText(line.cwd),
    startedIn: session.facts.startedIn,
    onlyIfAnswered: isCommand,
    metadata: branch ? { gitBranch: branch } : undefined,
  });
}

function readReply(line: JsonObject, conversation: Conversation): void {
  const message = asObject(line.message);
  if (message.model === "<synthetic>" || line.isApiErrorMessage) return;
  conversation.answer(textBlocks(message.content).join("\n\n"), asText(line.uuid));
  conversation.model(asText(message.model));

  // One reply is spread over several lines, which repeat its id and its usage.
  const usage = asObject(message.usage);
  const tokens = {
    input: asNumber(usage.input_tokens),
    output: asNumber(usage.output_tokens),
    cacheRead: asNumber(usage.cache_read_input_tokens),
    cacheWrite: asNumber(usage.cache_creation_input_tokens),
  };
  conversation.tokens(tokens, asText(message.id));

  for (const block of asObjects(message.content)) {
    if (block.type !== "tool_use") continue;
    const input = asObject(block.input);
    conversation.file(asText(input.file_path) ?? asText(input.notebook_path));
    if (block.name === "Bash" || block.name === "PowerShell")
      conversation.command(asText(input.command));
  }
}

function readLine(line: JsonObject, conversation: Conversation, session: Session): void {
  if (line.isSidechain) return;
  if (!session.facts.startedIn && line.cwd) session.remember({ startedIn: asText(line.cwd) });

  if (line.type === "assistant") {
    readReply(line, conversation);
  } else if (line.type === "user") {
    const { content } = asObject(line.message);
    if (isHuman(line, content)) readPrompt(line, content, conversation, session);
  } else if (line.type === "attachment") {
    // Words typed while the agent is busy may be logged only here.
    const attachment = asObject(line.attachment);
    const queued = attachment.type === "queued_command" && attachment.commandMode === "prompt";
    if (queued && isHuman(attachment, attachment.prompt))
      readPrompt(line, attachment.prompt, conversation, session);
  }
}

export default function claudeCode(brain: BrainAPI<HarvesterSettings>): void {
  const sessions = appendedLog({
    // The second lets `paths` name a copy of the whole `.claude` folder.
    files: ["*/*.jsonl", "projects/*/*.jsonl"],
    // Subagents' logs are in deeper folders, or in older versions beside the sessions.
    ignore: (path) => /[\\/]agent-[^\\/]*$/.test(path),
    record: readLine,
    unwanted: TOOL_RESULT,
  });
  harvester(brain, { name: "claude-code", places, formats: [sessions] });
}
