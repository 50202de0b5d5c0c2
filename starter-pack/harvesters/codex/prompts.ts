import { basename } from "node:path";
import { asObjects, asText, type Conversation, stableId, type Tail } from "brain/kit";

/** What a rollout's earlier lines said. */
export interface Facts {
  threadId: string;
  forkedFrom: string;
  /** The first thread in a line of forks. */
  origin: string;
  startedAt: number;
  byAgent: boolean;
  reviewing: boolean;
  cwd: string;
  branch: string;
  model: string;
  turnId: string;
  promptsInTurn: number;
  totalTokens: number;
}

export type Thread = Tail<Facts>;

const CONTEXT_TAGS =
  "environment_context|user_instructions|skill|turn_aborted|subagent_notification|" +
  "user_shell_command|user_action|hook_prompt";
const CONTEXT = new RegExp(`^\\s*(<(${CONTEXT_TAGS})[\\s>]|# AGENTS\\.md instructions)`);
const IMAGE_MARKER = /^<\/?image\b[^>]*>$/;
// The app and the editor extension put open files and the like before this.
const REQUEST = "## My request for Codex:";
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** The texts in a message's parts, whose types differ from shape to shape. */
export function textsOf(content: unknown): string[] {
  if (typeof content === "string") return [content];
  return asObjects(content).flatMap((part) => asText(part.text) ?? []);
}

function typedWords(content: unknown): string {
  const parts = textsOf(content).filter((part) => !CONTEXT.test(part) && !IMAGE_MARKER.test(part));
  const text = parts.join("\n");
  const request = text.lastIndexOf(REQUEST);
  return (request < 0 ? text : text.slice(request + REQUEST.length)).trim();
}

/** When a version 7 UUID was made. */
function timeIn(id = ""): number | undefined {
  if (!UUID.test(id) || id[14] !== "7") return undefined;
  return Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);
}

/** A fork replays its parent's turns with fresh times. Their ids show when they really began. */
function inheritedAt({ forkedFrom, threadId, turnId }: Thread["facts"]): number | undefined {
  const began = timeIn(turnId);
  return forkedFrom && began && began < (timeIn(threadId) ?? 0) ? began : undefined;
}

export function readPrompt(
  content: unknown,
  time: unknown,
  conversation: Conversation,
  thread: Thread,
): void {
  const { facts } = thread;
  const text = typedWords(content);
  if (!text || facts.reviewing) return;

  const { turnId = "", promptsInTurn = 0 } = facts;
  const threadId = facts.threadId ?? basename(thread.path, ".zst");
  const inherited = inheritedAt(facts);
  conversation.prompt({
    // Forks and migrations keep a turn's UUID. Older turns have a counter or no id at all.
    id: UUID.test(turnId)
      ? stableId(turnId, promptsInTurn, text)
      : stableId(facts.origin ?? threadId, conversation.prompts, text),
    text,
    time: inherited ?? time,
    sessionId: inherited ? facts.forkedFrom : threadId,
    cwd: facts.cwd,
    metadata: facts.branch && !inherited ? { gitBranch: facts.branch } : undefined,
  });
  thread.remember({ promptsInTurn: promptsInTurn + 1 });
}
