import { asText, type Conversation, type JsonObject, pathOfUri, stableId } from "brain/kit";

const SHELL_TOOL = /^(Shell$|run_terminal_)/;
const FILE_TOOL =
  /^(read(?!_?lints)|write|edit|multi_?edit|delete|str_?replace|search_replace|apply)/i;

/**
 * Names a conversation's prompts, in order. A transcript has no ids, so both stores go by the
 * words and by how often they were said, and a turn that is in both is stored once.
 */
export function promptIds(conversationId: string): (text: string) => string {
  const repeats = new Map<string, number>();
  return (text) => {
    const key = stableId(conversationId, text.replace(/\s+/g, ""));
    const repeat = repeats.get(key) ?? 0;
    repeats.set(key, repeat + 1);
    return stableId(key, repeat);
  };
}

export function readToolCall(name: unknown, input: JsonObject, conversation: Conversation): void {
  const tool = asText(name) ?? "";
  if (SHELL_TOOL.test(tool)) conversation.command(asText(input.command));
  if (!FILE_TOOL.test(tool)) return;
  const path = input.target_file ?? input.file_path ?? input.path ?? input.target_notebook;
  conversation.file(pathOfUri(path ?? input.targetFile ?? input.relativeWorkspacePath));
}
