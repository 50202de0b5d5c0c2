import { asObject, asText, type JsonObject, textBlocks } from "brain/kit";

/** The moment in a conversation at which a tool asks for memory. */
export interface Moment {
  session?: string;
  cwd?: string;
  prompt?: string;
  /** The conversation is new, or has lost what it was given. */
  start: boolean;
}

/** How one tool talks to its hooks. */
export interface Dialect {
  /** Nothing for an event that must get no context: on `Stop` it would make the agent carry on. */
  read(event: JsonObject): Moment | undefined;
  /** What to print, if anything. `block` is empty when there is nothing to say. */
  reply(block: string, event: JsonObject): object | undefined;
}

function conversationOf(event: JsonObject): Pick<Moment, "session" | "cwd"> {
  return { session: asText(event.session_id), cwd: asText(event.cwd) };
}

/** Claude Code's dialect, which Codex and Gemini CLI took over. */
function claudeStyle(promptEvent: string): Dialect {
  return {
    read(event) {
      // Cursor also runs Claude Code's hooks, and is served by its own.
      if (event.cursor_version) return undefined;
      if (event.hook_event_name === "SessionStart") {
        // A resumed conversation still holds what it was given.
        return { ...conversationOf(event), start: event.source !== "resume" };
      }
      if (event.hook_event_name !== promptEvent) return undefined;
      return { ...conversationOf(event), prompt: asText(event.prompt), start: false };
    },
    reply(additionalContext, { hook_event_name: hookEventName }) {
      if (!additionalContext) return undefined;
      return { hookSpecificOutput: { hookEventName, additionalContext } };
    },
  };
}

const cursor: Dialect = {
  read(event) {
    const start = event.hook_event_name === "sessionStart";
    if (!start && event.hook_event_name !== "beforeSubmitPrompt") return undefined;
    const [root] = Array.isArray(event.workspace_roots) ? event.workspace_roots : [];
    const session = asText(event.conversation_id) ?? asText(event.session_id);
    return { session, cwd: asText(root), prompt: asText(event.prompt), start };
  },
  reply(block, event) {
    const context = block ? { additional_context: block } : undefined;
    const isPrompt = event.hook_event_name === "beforeSubmitPrompt";
    return isPrompt ? { continue: true, ...context } : context;
  },
};

const plainReply: Dialect["reply"] = (context) => (context ? { context } : undefined);

const hermes: Dialect = {
  read(event) {
    if (event.hook_event_name !== "pre_llm_call") return undefined;
    const extra = asObject(event.extra);
    const prompt = asText(textBlocks(extra.user_message).join("\n"));
    return { ...conversationOf(event), prompt, start: extra.is_first_turn === true };
  },
  reply: plainReply,
};

/** For the plugins that `brain connect` writes, where a tool has no command hooks. */
const plugin: Dialect = {
  read: (event) => ({
    ...conversationOf(event),
    prompt: asText(event.prompt),
    start: event.start === true,
  }),
  reply: plainReply,
};

/** Windsurf takes no context. It writes readable transcripts only while it has a hook. */
const windsurf: Dialect = { read: () => undefined, reply: () => undefined };

export const DIALECTS: ReadonlyMap<string, Dialect> = new Map([
  ["claude-code", claudeStyle("UserPromptSubmit")],
  ["codex", claudeStyle("UserPromptSubmit")],
  ["gemini-cli", claudeStyle("BeforeAgent")],
  ["cursor", cursor],
  ["opencode", plugin],
  ["hermes", hermes],
  ["windsurf", windsurf],
  ["pi", plugin],
]);
