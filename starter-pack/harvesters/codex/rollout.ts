import { toTimestamp } from "brain";
import {
  asNumber,
  asObject,
  asText,
  type Conversation,
  elementText,
  type JsonObject,
} from "brain/kit";
import { readPrompt, type Thread, textsOf } from "./prompts.ts";
import { commandLine, readToolCall } from "./tools.ts";

const COMPACTED_NOTICE = "Compact task completed";

/** The first meta is the thread's own. A fork goes on with those of its ancestors. */
function readMeta(meta: JsonObject, thread: Thread): void {
  const threadId = asText(meta.id);
  const forkedFrom = asText(meta.forked_from_id);
  if (thread.facts.threadId) {
    if (threadId !== thread.facts.threadId) thread.remember({ origin: forkedFrom ?? threadId });
    return;
  }
  // A source is a word, or an object that names a custom client or the agent that wrote the prompts.
  const byAgent = Object.keys(asObject(meta.source)).some((kind) => kind !== "custom");
  thread.remember({
    threadId,
    forkedFrom,
    origin: forkedFrom ?? threadId,
    byAgent: byAgent || meta.thread_source === "subagent",
    cwd: asText(meta.cwd),
    branch: asText(asObject(meta.git).branch),
  });
}

function enterTurn(payload: JsonObject, thread: Thread): void {
  const turnId = asText(payload.turn_id);
  if (turnId && turnId !== thread.facts.turnId) thread.remember({ turnId, promptsInTurn: 0 });
}

function readTokens(info: JsonObject, conversation: Conversation, thread: Thread): void {
  // A count is repeated whenever the rate limits change, also in the next turn.
  const totalTokens = asNumber(asObject(info.total_token_usage).total_tokens);
  if (!info.last_token_usage || (totalTokens && totalTokens === thread.facts.totalTokens)) return;
  thread.remember({ totalTokens });

  const usage = asObject(info.last_token_usage);
  const cacheRead = asNumber(usage.cached_input_tokens) ?? 0;
  const cacheWrite = asNumber(usage.cache_write_input_tokens) ?? 0;
  const input = Math.max((asNumber(usage.input_tokens) ?? 0) - cacheRead - cacheWrite, 0);
  conversation.tokens({ input, output: asNumber(usage.output_tokens), cacheRead, cacheWrite });
  conversation.model(thread.facts.model);
}

/** What the person saw. Paginated rollouts have items, in CamelCase, in place of most events. */
function readEvent(
  event: JsonObject,
  time: unknown,
  conversation: Conversation,
  thread: Thread,
): void {
  enterTurn(event, thread);
  const item = event.type === "item_completed" ? asObject(event.item) : event;
  switch (item.type) {
    case "user_message":
    case "UserMessage":
      readPrompt(item.message ?? item.content, time, conversation, thread);
      break;
    case "agent_message":
    case "AgentMessage":
    case "Plan":
      if (item.message === COMPACTED_NOTICE) break;
      conversation.answer(textsOf(item.message ?? item.content ?? item.text).join(""));
      conversation.model(thread.facts.model);
      break;
    case "exec_command_end":
    case "CommandExecution":
      if (item.source !== "user_shell") conversation.command(commandLine(item.command));
      break;
    case "patch_apply_end":
    case "FileChange":
      for (const path of Object.keys(asObject(item.changes))) conversation.file(path);
      break;
    case "token_count":
      readTokens(asObject(item.info), conversation, thread);
      break;
    // Codex writes the prompt of a review itself.
    case "entered_review_mode":
    case "EnteredReviewMode":
      conversation.end();
      thread.remember({ reviewing: true });
      break;
    case "exited_review_mode":
    case "ExitedReviewMode":
    case "task_complete":
    case "turn_aborted":
      thread.remember({ reviewing: false });
      break;
  }
}

/** The flat shape has no events and no times, and names its folder only to the model. */
function readFlatMessage(message: JsonObject, conversation: Conversation, thread: Thread): void {
  const text = textsOf(message.content).join("\n");
  if (message.role === "assistant") conversation.answer(text);
  if (message.role !== "user") return;

  const environment = elementText(text, "environment_context") ?? "";
  const cwd = elementText(environment, "cwd") ?? /working directory: (.+)/.exec(environment)?.[1];
  if (cwd) thread.remember({ cwd: cwd.trim() });
  // A millisecond apart, so that they stay in order.
  const { startedAt } = thread.facts;
  readPrompt(message.content, startedAt && startedAt + conversation.prompts, conversation, thread);
}

export function readLine(line: JsonObject, conversation: Conversation, thread: Thread): void {
  if (thread.facts.byAgent) return;
  const payload = asObject(line.payload);
  switch (line.type) {
    case "session_meta":
      readMeta(payload, thread);
      break;
    case "turn_context":
      enterTurn(payload, thread);
      thread.remember({
        cwd: asText(payload.cwd) ?? thread.facts.cwd,
        model: asText(payload.model),
      });
      break;
    case "event_msg":
      readEvent(payload, line.timestamp, conversation, thread);
      break;
    // What the model saw. Its messages are the events again, with injected context among them.
    case "response_item":
      readToolCall(payload, conversation, thread.facts.cwd);
      break;
    // The rest is the flat shape: a header with no type, then bare items.
    case undefined:
      if (!line.id || thread.facts.threadId) break;
      readMeta(line, thread);
      thread.remember({ startedAt: toTimestamp(line.timestamp) });
      break;
    case "message":
      readFlatMessage(line, conversation, thread);
      break;
    default:
      readToolCall(line, conversation, thread.facts.cwd);
  }
}
