import {
  asNumber,
  asObject,
  asText,
  type Conversation,
  type JsonObject,
  stableId,
} from "brain/kit";

/** A message of any generation. Its text is in its parts. */
export interface Message {
  id: string;
  info: JsonObject;
  parts: JsonObject[];
}

interface Turn {
  text: string;
  time?: number;
  replies: Message[];
}

const SHELL_MODE = "The following tool was executed by the user";
const PATCHED_FILE = /^\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)$/gm;
const FILE_TOOLS = new Set(["read", "write", "edit", "multiedit"]);

const createdAt = ({ info }: Message): number | undefined => asNumber(asObject(info.time).created);

/** By time first, as ids wrapped around in 2026. */
export function inOrder(messages: Message[]): Message[] {
  const byId = (a: Message, b: Message): number => (a.id < b.id ? -1 : 1);
  return messages.toSorted((a, b) => (createdAt(a) ?? 0) - (createdAt(b) ?? 0) || byId(a, b));
}

/** Synthetic parts are attached files, reminders and what plugins add. */
function textOf({ parts }: Message): string {
  const own = parts.filter((part) => part.type === "text" && !part.synthetic && !part.ignored);
  return own.flatMap((part) => asText(part.text)?.trim() || []).join("\n\n");
}

/** `opencode run` puts quotes around an argument that has a space in it. */
function unquoted(text: string): string {
  const inner = text.slice(1, -1);
  const quoted = text.startsWith('"') && text.endsWith('"') && inner.includes(" ");
  return quoted && !/(?<!\\)"/.test(inner) ? inner.replaceAll('\\"', '"') : text;
}

function turnsOf(messages: Message[]): Turn[] {
  const turns: Turn[] = [];
  const turnOf = new Map<unknown, Turn | undefined>();
  let current: Turn | undefined;
  let overflowed = false;
  for (const message of messages) {
    const { id, info, parts } = message;
    if (info.role === "assistant" && info.summary !== true) {
      // Very old messages do not name the prompt that they answer.
      (turnOf.has(info.parentID) ? turnOf.get(info.parentID) : current)?.replies.push(message);
    }
    if (info.role !== "user") continue;

    const text = unquoted(textOf(message));
    // After compacting a request that was too large, OpenCode sends the prompt again itself.
    const resent = overflowed && text === current?.text;
    if (text && !resent) {
      current = { text, time: createdAt(message), replies: [] };
      turns.push(current);
    } else if (parts.some((part) => part.type === "subtask" || part.text === SHELL_MODE)) {
      current = undefined;
    }
    overflowed = parts.some((part) => part.type === "compaction" && part.overflow);
    turnOf.set(id, current);
  }
  return turns;
}

function readTokens(tokens: JsonObject, conversation: Conversation): void {
  const input = asNumber(tokens.input) ?? 0;
  const output = asNumber(tokens.output) ?? 0;
  const cacheRead = asNumber(asObject(tokens.cache).read) ?? 0;
  const cacheWrite = asNumber(asObject(tokens.cache).write) ?? 0;
  // Some versions count reasoning within the output, and the total shows which.
  const included = tokens.total === input + output + cacheRead + cacheWrite;
  const reasoning = included ? 0 : (asNumber(tokens.reasoning) ?? 0);
  conversation.tokens({ input, output: output + reasoning, cacheRead, cacheWrite });
}

function readReply(reply: Message, conversation: Conversation): void {
  conversation.answer(textOf(reply));
  conversation.model(asText(reply.info.modelID) ?? asText(asObject(reply.info.model).id));
  readTokens(asObject(reply.info.tokens), conversation);
  for (const part of reply.parts) {
    if (part.type !== "tool") continue;
    const tool = asText(part.tool ?? part.name) ?? "";
    const input = asObject(asObject(part.state).input);
    if (tool === "bash" || tool === "shell") conversation.command(asText(input.command));
    if (FILE_TOOLS.has(tool)) conversation.file(asText(input.filePath ?? input.path));
    const patch = asText(input.patchText) ?? "";
    for (const [, path] of patch.matchAll(PATCHED_FILE)) conversation.file(path?.trim());
  }
}

export function readMessages(
  session: { id: string; cwd?: string },
  messages: Message[],
  conversation: Conversation,
): void {
  for (const [index, { text, time, replies }] of turnsOf(messages).entries()) {
    conversation.prompt({
      // Forks and migrations keep the time, but not the id. Parts may follow the first line later.
      id: stableId(time ?? [session.id, index], text.split("\n", 1)[0]),
      text,
      time,
      sessionId: session.id,
      cwd: session.cwd ?? asText(asObject(replies[0]?.info.path).cwd),
    });
    for (const reply of replies) readReply(reply, conversation);
    conversation.end();
  }
}
