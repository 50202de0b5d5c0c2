import {
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  type JsonObject,
  parseJson,
  pathOfUri,
} from "brain/kit";

const EDITS = new Set<unknown>(["codeblockUri", "textEditGroup", "notebookEditGroup"]);
// Marks where an edit or a tool call stood, until the prose is joined.
const EDIT = "\uFDD0";
const TOOL = "\uFDD1";
const FENCED_EDIT = /`{3,9}\w{0,20}\s{0,9}\uFDD0[\s\uFDD0]{0,20}`{3,9}/g;

/** It stands in mid-sentence, for a file, a place in a file or a symbol. */
function referenceName(part: JsonObject): string {
  const target = asObject(part.inlineReference);
  const path = pathOfUri(target.uri ?? part.inlineReference);
  return asText(part.name) ?? asText(target.name) ?? path?.split(/[\\/]/).at(-1) ?? "";
}

function textOf(part: JsonObject): string {
  if (EDITS.has(part.kind)) return EDIT;
  switch (part.kind) {
    case undefined:
    case "markdownContent":
    case "markdownVuln":
      return asText(part.value) ?? asText(asObject(part.content).value) ?? "";
    case "inlineReference":
      return referenceName(part);
    case "toolInvocationSerialized":
      return TOOL;
    default:
      return "";
  }
}

function proseOf(parts: JsonObject[]): string {
  return parts
    .map(textOf)
    .join("")
    .replace(FENCED_EDIT, "")
    .replace(/(?<=[.:!?])[\uFDD0\uFDD1]+(?=\p{L})/gu, "\n\n")
    .replace(/[\uFDD0\uFDD1]/g, "");
}

function readInvocation(part: JsonObject, conversation: Conversation): void {
  const denied = part.isConfirmed === false || asObject(part.isConfirmed).type === 0;
  if (denied) return;
  const data = asObject(part.toolSpecificData);
  if (data.kind === "terminal") {
    const line = asObject(data.commandLine);
    conversation.command(asText(line.userEdited ?? line.original ?? data.command));
  }
  if (part.toolId === "copilot_readFile") {
    for (const uri of Object.values(asObject(asObject(part.invocationMessage).uris))) {
      conversation.file(pathOfUri(uri));
    }
  }
}

/** The answer to one request, with what it touched and what it cost. */
export function readResponse(request: JsonObject, conversation: Conversation): void {
  const parts = asObjects([request.response].flat());
  conversation.answer(proseOf(parts));
  for (const part of parts) {
    if (EDITS.has(part.kind)) conversation.file(pathOfUri(part.uri));
    if (part.kind === "toolInvocationSerialized") readInvocation(part, conversation);
  }

  const result = asObject(request.result);
  const metadata = asObject(result.metadata);
  conversation.model(asText(request.modelId) ?? asText(metadata.model));
  const calls = asObjects(metadata.toolCallRounds).flatMap((round) => asObjects(round.toolCalls));
  for (const call of calls) {
    conversation.file(asText(asObject(parseJson(call.arguments)).filePath));
  }
  const usage = asObject(result.usage);
  conversation.tokens({
    input: asNumber(usage.promptTokens ?? request.promptTokens ?? metadata.promptTokens),
    output: asNumber(usage.completionTokens ?? request.completionTokens ?? metadata.outputTokens),
  });
}
