import { toTimestamp } from "brain";
import { asObject, asText, type JsonObject, stableId } from "brain/kit";
import { isObject } from "./entries.ts";
import { ATTACHMENT, branchTo, type Site } from "./site.ts";

const PROSE = new Set<unknown>(["text", "multimodal_text"]);
const CITATIONS = /【[^【】†]*†[^【】]*】|\ue200[^\ue200\ue201]*\ue201/g;
// The same marks also wrap names that are part of the sentence: entity, then ["kind", "name"].
const ENTITIES = /\ue200entity\ue202\["[^"\ue200]*", ?"([^"\ue200]*)"[^\ue200\ue201]*\ue201/g;
const STRAY_MARKS = /[\ue200-\ue206]/g;

function newestLeaf(nodes: Map<unknown, JsonObject>): JsonObject | undefined {
  const parents = new Set([...nodes.values()].map((node) => node.parent));
  const leaves = [...nodes].flatMap(([id, node]) => (parents.has(id) ? [] : [node]));
  const timeOf = (node: JsonObject): number => toTimestamp(asObject(node.message).create_time) ?? 0;
  return leaves.sort((a, b) => timeOf(a) - timeOf(b)).at(-1);
}

/** The branch that the person last saw. The others are edits and regenerations. */
function liveMessages(chat: JsonObject): JsonObject[] {
  const entries = Object.entries(asObject(chat.mapping));
  const nodes = new Map<unknown, JsonObject>(entries.map(([id, node]) => [id, asObject(node)]));
  const leaf = nodes.get(chat.current_node) ?? newestLeaf(nodes);
  return branchTo(leaf, (node) => nodes.get(node.parent)).map((node) => asObject(node.message));
}

/** A part is a string, a picture, or a voice transcript with a `text`. */
function textOf(parts: unknown[]): string {
  return parts.flatMap((part) => asText(part) ?? asText(asObject(part).text) ?? []).join("\n");
}

function withoutCitations(text: string): string {
  return text.replace(ENTITIES, "$1").replace(CITATIONS, "").replace(STRAY_MARKS, "");
}

export const chatgpt: Site = {
  source: "chatgpt",
  recognises: (chat) => isObject(chat.mapping),
  startOf: (chat) => chat.create_time,
  read(chat, conversation) {
    const sessionId = asText(chat.conversation_id) ?? asText(chat.id);
    for (const message of liveMessages(chat)) {
      const content = asObject(message.content);
      const metadata = asObject(message.metadata);
      if (!PROSE.has(content.content_type)) continue;
      if (metadata.is_visually_hidden_from_conversation) continue;
      const text = textOf([content.parts].flat());
      const { role } = asObject(message.author);
      if (role === "user") {
        const id = asText(message.id) ?? stableId(sessionId, conversation.prompts, text);
        const time = message.create_time;
        conversation.prompt({ id, text: text.trim() || ATTACHMENT, time, sessionId });
        conversation.model(asText(chat.default_model_slug));
      } else if (role === "assistant" && (message.recipient ?? "all") === "all") {
        conversation.answer(withoutCitations(text));
        conversation.model(asText(metadata.model_slug));
      }
    }
  },
};
