import { basename, win32 } from "node:path";
import type { BrainAPI, Manifest } from "brain";
import {
  asNumber,
  asObject,
  asObjects,
  asText,
  type Conversation,
  type HarvesterSettings,
  harvester,
  harvesterSettings,
  type JsonObject,
  type Machine,
  parseJson,
  stableId,
  stripElements,
  textBlocks,
  type WholeFile,
  wholeLog,
} from "brain/kit";

export const manifest: Manifest = {
  description: "Reads pi's conversations",
  settings: harvesterSettings,
};

interface Turn {
  entry: JsonObject;
  replies: JsonObject[];
}

const FILE_TOOLS = new Set(["read", "write", "edit"]);

export async function places({ env, path }: Machine): Promise<string[]> {
  const root = env("PI_CODING_AGENT_DIR") ?? "~/.pi/agent";
  // Most people have no settings file.
  const settings = await Bun.file(path(root, "settings.json"))
    .text()
    .then(parseJson, () => undefined);
  const chosen = [env("PI_CODING_AGENT_SESSION_DIR"), asText(asObject(settings).sessionDir)];
  // A relative folder is inside each project, and there is no list of those.
  const folders = chosen.flatMap((folder) => (folder ? path(folder) : []));
  return [path(root, "sessions"), ...folders.filter(win32.isAbsolute)];
}

/** A skill's text, and files named on the command line, come before the person's words. */
function typedWords(content: unknown): string {
  const text = textBlocks(content).join("\n\n");
  const attached = /^<(skill|file) name="/.exec(text)?.[1];
  return (attached ? stripElements(text, attached) : text).trim();
}

function readReply(reply: JsonObject, conversation: Conversation): void {
  conversation.answer(textBlocks(reply.content).join("\n\n"));
  conversation.model(asText(reply.model));
  const usage = asObject(reply.usage);
  conversation.tokens({
    input: asNumber(usage.input),
    output: asNumber(usage.output),
    cacheRead: asNumber(usage.cacheRead),
    cacheWrite: asNumber(usage.cacheWrite),
  });
  for (const block of asObjects(reply.content)) {
    if (block.type !== "toolCall") continue;
    const input = asObject(block.arguments);
    if (block.name === "bash") conversation.command(asText(input.command));
    if (FILE_TOOLS.has(asText(block.name) ?? "")) conversation.file(asText(input.path));
  }
}

/** Entries form a tree, in which a reply belongs to the nearest prompt above it. */
async function readSession(file: WholeFile, conversation: Conversation): Promise<void> {
  let header: JsonObject = {};
  const turns: Turn[] = [];
  const turnOf = new Map<unknown, Turn | undefined>();
  await file.records((entry) => {
    if (entry.type === "session") header = entry;
    const message = asObject(entry.type === "message" && entry.message);
    // Version 1 has no ids, and is a plain sequence.
    let turn = turnOf.has(entry.parentId) ? turnOf.get(entry.parentId) : turns.at(-1);
    if (message.role === "user") {
      turn = { entry, replies: [] };
      turns.push(turn);
    }
    if (message.role === "assistant") turn?.replies.push(message);
    if (entry.id) turnOf.set(entry.id, turn);
  });

  for (const { entry, replies } of turns) {
    const message = asObject(entry.message);
    const text = typedWords(message.content);
    const time =
      asNumber(message.timestamp) ?? asText(message.timestamp) ?? asText(entry.timestamp);
    conversation.prompt({
      // Forks and upgrades keep the time, while entry ids are short and may be made anew.
      id: stableId(time, text),
      text,
      time,
      sessionId: asText(header.id) ?? basename(file.path, ".jsonl"),
      cwd: asText(header.cwd),
      // A mistyped command is logged as a prompt.
      onlyIfAnswered: /^\/[\w:-]+$/.test(text),
    });
    for (const reply of replies) readReply(reply, conversation);
    conversation.end();
    await file.pause();
  }
}

export default function pi(brain: BrainAPI<HarvesterSettings>): void {
  const sessions = wholeLog({
    // A folder of the person's choice is flat. The last two let `paths` name a copy of pi's own.
    files: ["*/*.jsonl", "*.jsonl", "sessions/*/*.jsonl", "agent/sessions/*/*.jsonl"],
    read: readSession,
  });
  harvester(brain, { name: "pi", places, formats: [sessions] });
}
