import { dirname, parse } from "node:path";
import {
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  type JsonObject,
  pathOfUri,
  stableId,
  type WholeFile,
  workspaceFolder,
} from "brain/kit";
import { replay } from "./changes.ts";
import { readResponse } from "./response.ts";

/** A button such as Continue, or a notice from a terminal. Its answer goes on with the last one. */
function isFromEditor(request: JsonObject): boolean {
  return Boolean(request.confirmation || request.isSystemInitiated);
}

export async function readSession(file: WholeFile, conversation: Conversation): Promise<void> {
  const session = asObject(await (file.path.endsWith(".jsonl") ? replay(file) : file.json()));
  const sessionId = asText(session.sessionId) ?? parse(file.path).name;
  const cwd = pathOfUri(session.workingDirectory) ?? workspaceFolder(dirname(dirname(file.path)));
  const used = new Set<string>();

  for (const request of asObjects(session.requests)) {
    if (!isFromEditor(request)) {
      conversation.end();
      const message = asObject(request.message);
      // The editor handles these itself, as with /help. An agent's commands are "subcommand".
      if (asObjects(message.parts).some((part) => part.kind === "slash")) continue;
      const text = asText(message.text) ?? asText(request.message) ?? "";
      const time = Math.max(asNumber(request.timestamp) ?? 0, 0) || undefined;
      // A copied request keeps its time, even where it gets a new id.
      let id = stableId(time ?? request.requestId ?? sessionId, text);
      if (used.has(id)) id = stableId(id, conversation.prompts);
      used.add(id);
      conversation.prompt({ id, text, time: time ?? session.creationDate, sessionId, cwd });
    }
    readResponse(request, conversation);
    await file.pause();
  }
}
