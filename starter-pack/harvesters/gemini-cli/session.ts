import { basename } from "node:path";
import type { BrainAPI } from "brain";
import {
  asNumber,
  asObject,
  asText,
  type Conversation,
  type JsonObject,
  stableId,
  type WholeFile,
} from "brain/kit";
import { folderOf } from "./folder.ts";
import { History } from "./history.ts";
import { fileIn, textOf, toolCalls, typedWords } from "./messages.ts";

const SHELL_MODE = "I ran the following shell command:";

function readReply(message: JsonObject, conversation: Conversation): void {
  conversation.answer(textOf(message.content));
  conversation.model(asText(message.model));

  // Gemini's input includes the cached part, and its output leaves out the thinking.
  const tokens = asObject(message.tokens);
  const cacheRead = asNumber(tokens.cached) ?? 0;
  conversation.tokens({
    input: Math.max((asNumber(tokens.input) ?? 0) - cacheRead, 0),
    output: (asNumber(tokens.output) ?? 0) + (asNumber(tokens.thoughts) ?? 0),
    cacheRead,
  });
  for (const { name, args } of toolCalls(message)) {
    conversation.file(fileIn(args));
    if (name === "run_shell_command") conversation.command(asText(args.command));
  }
}

export async function readSession(
  file: WholeFile,
  conversation: Conversation,
  storage: BrainAPI["storage"],
): Promise<void> {
  const history = new History();
  if (file.path.endsWith(".json")) history.begin(asObject(await file.json()));
  else await file.records((record) => history.apply(record));
  const { header, messages } = history;
  if (header.kind === "subagent") return;

  const sessionId = asText(header.sessionId) ?? basename(file.path).replace(/\.jsonl?$/, "");
  const touched = messages.flatMap(toolCalls).flatMap(({ args }) => fileIn(args) ?? []);
  const cwd = await folderOf(file.path, touched, storage);
  for (const message of messages) {
    const text = typedWords(message);
    if (message.type === "gemini") {
      readReply(message, conversation);
    } else if (text.startsWith(SHELL_MODE)) {
      conversation.end();
    } else if (text) {
      await file.pause();
      conversation.prompt({
        // Resuming a `.json` session copies its messages, with their ids, into a `.jsonl` file.
        id: asText(message.id) ?? stableId(sessionId, conversation.prompts, text),
        text,
        time: message.timestamp,
        sessionId,
        cwd,
        // A command, unless it is a path or a question that the model answered.
        onlyIfAnswered: /^[/?]/.test(text),
      });
    }
  }
}
