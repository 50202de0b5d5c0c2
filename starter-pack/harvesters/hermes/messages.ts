import {
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  type JsonObject,
  parseJson,
  stableId,
  textBlocks,
} from "brain/kit";

/** A row of `messages` that was not undone, with its text decoded. */
export interface Message {
  row: JsonObject;
  text: string;
}

const JSON_PREFIX = "\0json:";
const SUMMARY = /^\[(CONTEXT COMPACTION|CONTEXT SUMMARY\]|PRIOR CONTEXT)/;
const NOTICES = [
  "[Your active task list was preserved",
  "[Cron delivery:",
  "Gateway message origin",
  "[System: ",
  "[IMPORTANT: Background process",
  "[IMPORTANT: MCP servers have been reloaded",
  "[ASYNC DELEGATION",
  "[Continuing toward ",
  "Continue from the compressed conversation context above",
  "You've reached the maximum number of tool-calling iterations",
];
// These stand before the person's words, in the same row.
const LEADING_NOTE = /^\[(System note: |Note: model was just switched).*?\](\n|$)/s;
// Hermes asks these itself, so their answers are not to the person.
const OWN_REQUEST =
  /^(Review the conversation above and|\[(SYSTEM|IMPORTANT): You are running as a scheduled cron)/;
const SKILL_CALL = /^\[(SYSTEM|IMPORTANT): The user has invoked the/;
const FILE_TOOLS = new Set(["read_file", "write_file", "patch"]);

function between(text: string, start: string, end?: string): string {
  const from = text.indexOf(start);
  if (from < 0) return "";
  const rest = text.slice(from + start.length);
  return (end ? (rest.split(end, 1)[0] ?? "") : rest).trim();
}

/** A summary can share its row with a real message, which comes before or after it. */
function besideSummary(text: string): string {
  if (text.startsWith("[PRIOR CONTEXT")) return between(text, "]", "[END OF PRIOR CONTEXT");
  return between(between(text, "--- END OF CONTEXT SUMMARY"), "---");
}

export function isSummary(row: JsonObject): boolean {
  return row._compressed_summary === 1 || SUMMARY.test(asText(row.content) ?? "");
}

function textOf(row: JsonObject): string {
  const content = asText(row.content) ?? "";
  const parts = content.startsWith(JSON_PREFIX)
    ? parseJson(content.slice(JSON_PREFIX.length))
    : content;
  const text = textBlocks(parts).join("\n\n").trim();
  return row._compressed_summary === 1 || SUMMARY.test(text) ? besideSummary(text) : text;
}

/** The rows that the person saw and did not undo. */
export function messagesIn(rows: JsonObject[]): Message[] {
  return rows
    .filter((row) => (row.active !== 0 || row.compacted === 1) && row.display_kind !== "hidden")
    .map((row) => ({ row, text: textOf(row) }));
}

/** The person's own words in a message, if there are any. */
export function wordsOf({ row, text }: Message): string {
  if (row.role !== "user" || NOTICES.some((notice) => text.startsWith(notice))) return "";
  const words = SKILL_CALL.test(text)
    ? between(text, "alongside the skill invocation: ", "\n\n[Runtime note:")
    : text.replace(LEADING_NOTE, "").trim();
  return OWN_REQUEST.test(words) ? "" : words;
}

/** Damaged rows can hold any number. */
function plausibleTime(seconds: unknown): number | undefined {
  const time = (asNumber(seconds) ?? 0) * 1000;
  return time > Date.UTC(2001, 0) && time < Date.now() + 365 * 86_400_000 ? time : undefined;
}

function readReply({ row, text }: Message, conversation: Conversation): void {
  conversation.answer(text);
  conversation.tokens({ output: asNumber(row.token_count) });
  for (const call of asObjects(parseJson(row.tool_calls))) {
    const tool = asObject(call.function ?? call);
    const input = asObject(parseJson(tool.arguments) ?? tool.arguments);
    if (tool.name === "terminal") conversation.command(asText(input.command));
    if (FILE_TOOLS.has(asText(tool.name) ?? "")) conversation.file(asText(input.path));
  }
}

/** `origin` is the session that this one continues or branched from, or else its own id. */
export function readMessage(
  message: Message,
  session: JsonObject,
  origin: unknown,
  conversation: Conversation,
): void {
  const { row, text } = message;
  const words = wordsOf(message);
  if (row.role === "assistant") {
    readReply(message, conversation);
  } else if (words) {
    conversation.prompt({
      id: stableId(origin, row.timestamp, words),
      text: words,
      time: plausibleTime(row.timestamp) ?? plausibleTime(session.started_at),
      sessionId: asText(session.id),
      cwd: asText(session.cwd) ?? asText(session.git_repo_root),
      metadata: {
        hermesChannel: asText(session.source),
        hermesModel: asText(session.model),
        // Hermes counts by session, so these must not be added up over turns.
        hermesSessionTokens: {
          input: asNumber(session.input_tokens),
          output: asNumber(session.output_tokens),
          cacheRead: asNumber(session.cache_read_tokens),
          cacheWrite: asNumber(session.cache_write_tokens),
        },
        gitBranch: asText(session.git_branch),
      },
    });
    conversation.model(asText(session.model));
    conversation.tokens({ input: asNumber(row.token_count) });
  } else if (OWN_REQUEST.test(text) || SKILL_CALL.test(text)) {
    conversation.end();
  }
}
