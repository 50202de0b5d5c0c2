import type { Database } from "bun:sqlite";
import type { State } from "brain";
import {
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  columnsOf,
  type JsonObject,
  type Log,
  parseJson,
  stableId,
} from "brain/kit";
import { promptIds, readToolCall } from "./turns.ts";

// Cursor calls a conversation a composer, and a message a bubble.
const HUMAN = 1;
const ASSISTANT = 2;

/** A value can be text, a blob or NULL. One that is not JSON gives `onDamage` a call. */
export function valueAt(db: Database, key: string, onDamage?: () => void): JsonObject {
  const text = db
    .query<{ text: string | null }, [string]>(
      "SELECT CAST(value AS TEXT) AS text FROM cursorDiskKV WHERE key = ?",
    )
    .get(key)?.text;
  const value = parseJson(text);
  if (text && value === undefined) onDamage?.();
  return asObject(value);
}

/** The messages in order. Older records hold them whole, and newer ones only their ids. */
function headersOf(composer: JsonObject): JsonObject[] {
  const headers = asObjects(composer.fullConversationHeadersOnly);
  return headers.length > 0 ? headers : asObjects(composer.conversation);
}

function bubbleOf(db: Database, id: string, header: JsonObject, log?: Log): JsonObject {
  const damaged = (): void => log?.skip(`a message of conversation ${id} is not valid JSON`);
  return { ...header, ...valueAt(db, `bubbleId:${id}:${asText(header.bubbleId)}`, damaged) };
}

/** How many of a transcript's first prompts are left to this database. */
export function promptsHeld(db: Database, id: string): number {
  if (columnsOf(db, "cursorDiskKV").size === 0) return 0;
  const composer = valueAt(db, `composerData:${id}`);
  if (composer.subagentInfo) return Number.POSITIVE_INFINITY;
  const prompts = headersOf(composer).filter((header) => header.type === HUMAN);
  return prompts.findLastIndex((header) => asText(bubbleOf(db, id, header).text)) + 1;
}

function readBubble(bubble: JsonObject, conversation: Conversation): void {
  conversation.model(asText(asObject(bubble.modelInfo).modelName));
  const tokens = asObject(bubble.tokenCount);
  conversation.tokens({
    input: asNumber(tokens.inputTokens),
    output: asNumber(tokens.outputTokens),
  });
  if (bubble.type !== ASSISTANT) return;
  if (!bubble.isThought) conversation.answer(asText(bubble.text));
  const tool = asObject(bubble.toolFormerData);
  if (tool.userDecision === "rejected") return;
  const input = { ...asObject(parseJson(tool.params)), ...asObject(parseJson(tool.rawArgs)) };
  readToolCall(tool.name, input, conversation);
}

export interface Composer {
  id: string;
  cwd?: string;
  /** Its earlier turns are known to be as they were. */
  lastTurnOnly: boolean;
}

export function readComposer(db: Database, wanted: Composer, log: Log, state: State): void {
  const { id: sessionId, cwd } = wanted;
  const { conversation } = log;
  const composer = valueAt(db, `composerData:${sessionId}`);
  if (composer.subagentInfo) return;
  const headers = headersOf(composer);
  const lastPrompt = headers.findLastIndex((header) => header.type === HUMAN);
  const from = wanted.lastTurnOnly ? lastPrompt : 0;
  const nextId = promptIds(sessionId);
  const firstSeen: [key: string, origin: string][] = [];
  let time = composer.createdAt;

  for (const [index, header] of headers.entries()) {
    if (index < from && header.type !== HUMAN) continue;
    const bubble = bubbleOf(db, sessionId, header, log);
    if (bubble.isSimulatedMsg) continue;
    if (bubble.type === HUMAN) {
      conversation.end();
      const text = asText(bubble.text);
      if (!text) continue;
      time = bubble.createdAt ?? asObject(bubble.timingInfo).clientStartTime ?? time;
      const id = nextId(text);
      if (index < from) continue;
      // A duplicated chat repeats its origin's bubbles. Each belongs where it was first seen.
      const key = `origin:${stableId(bubble.createdAt ?? bubble.bubbleId ?? id, text)}`;
      const origin = state.get<string>(key);
      if (origin === undefined) firstSeen.push([key, sessionId]);
      else if (origin !== sessionId) continue;
      conversation.prompt({ id, text, time, sessionId, cwd });
      conversation.model(asText(asObject(composer.modelConfig).modelName));
    }
    readBubble(bubble, conversation);
  }
  conversation.end();
  if (firstSeen.length > 0) state.setMany(firstSeen);
}
