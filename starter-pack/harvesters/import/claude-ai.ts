import { asObjects, asText, type JsonObject, stableId, stripElements, textBlocks } from "brain/kit";
import { ATTACHMENT, branchTo, type Site } from "./site.ts";

/** The live branch, where the export names one. Times cannot order messages, as they tie. */
function liveMessages(chat: JsonObject): JsonObject[] {
  const messages = asObjects(chat.chat_messages);
  const byId = new Map(messages.map((message) => [asText(message.uuid), message]));
  byId.delete(undefined);
  const parentOf = (message: JsonObject): JsonObject | undefined =>
    byId.get(asText(message.parent_message_uuid));
  const leaf = byId.get(asText(chat.current_leaf_message_uuid));
  return leaf && messages.some(parentOf) ? branchTo(leaf, parentOf) : messages;
}

/** The top-level `text` is empty or repeats the blocks, so it only stands in for them. */
function textOf({ content, text }: JsonObject): string {
  const spoken = asObjects(content).filter(({ type }) => type === "voice_note");
  const forms = [textBlocks(content), [asText(text)], spoken.map((note) => asText(note.text))];
  return forms.map((pieces) => pieces.join("\n\n").trim()).find(Boolean) ?? "";
}

export const claudeAi: Site = {
  source: "claude-ai",
  recognises: (chat) => Array.isArray(chat.chat_messages),
  startOf: (chat) => chat.created_at,
  read(chat, conversation) {
    const sessionId = asText(chat.uuid);
    for (const message of liveMessages(chat)) {
      const text = textOf(message);
      if (message.sender === "human") {
        const id = asText(message.uuid) ?? stableId(sessionId, conversation.prompts, text);
        conversation.prompt({ id, text: text || ATTACHMENT, time: message.created_at, sessionId });
      } else if (message.sender === "assistant") {
        conversation.answer(stripElements(text, "antThinking"));
        conversation.model(asText(chat.model));
      }
    }
  },
};
