import {
  type BrainAPI,
  BrainError,
  type CommandContext,
  type Interaction,
  localTime,
  type Manifest,
  type Memory,
  printable,
  type Storage,
  table,
} from "brain";
import { z } from "zod";

export const manifest: Manifest = {
  description: "Prints an interaction or a memory in full",
  apiVersion: 1,
};

type Shown = (Interaction & { kind: "interaction" }) | Memory;

const LISTED_MATCHES = 5;

const input = z.object({
  id: z.string().min(1).describe("An id from recall, or enough of its start to be unique"),
  conversation: z.boolean().default(false).describe("Print the whole conversation that it is in"),
});

export default function (brain: BrainAPI): void {
  brain.registerCommand(
    "show",
    async ({ id, conversation }): Promise<Shown | Shown[]> => {
      const record = await find(brain.storage, id);
      return conversation ? conversationOf(brain.storage, record) : record;
    },
    {
      description: "Print an interaction or a memory in full",
      input,
      positional: ["id"],
      short: { conversation: "c" },
      format: (result, ctx) =>
        [result]
          .flat()
          .map((record) => format(record, ctx))
          .join("\n\n---\n\n"),
      mcp: true,
      http: true,
    },
  );
}

async function find(storage: Storage, wanted: string): Promise<Shown> {
  const exact = await get(storage, wanted);
  if (exact) return exact;
  const ids = await storage.completeId(wanted, LISTED_MATCHES + 1);
  if (ids.length > 1) {
    const listed = ids.map((id, index) => (index < LISTED_MATCHES ? id : "and more")).join(", ");
    throw new BrainError(`Several ids begin with "${wanted}": ${listed}. Give more of the id.`);
  }
  const record = ids[0] && (await get(storage, ids[0]));
  if (!record) throw new BrainError(`Nothing has the id "${wanted}". "brain recall" lists ids.`);
  return record;
}

async function get(storage: Storage, id: string): Promise<Shown | undefined> {
  const [interaction] = await storage.getInteractions([id]);
  if (interaction) return { kind: "interaction", ...interaction };
  return (await storage.getMemories([id]))[0];
}

async function conversationOf(storage: Storage, record: Shown): Promise<Shown[]> {
  if ("content" in record || record.sessionId === undefined) return [record];
  const { source, sessionId } = record;
  const turns = await Array.fromAsync(storage.interactions({ source, sessionId }));
  return turns.map((turn) => ({ kind: "interaction", ...turn }));
}

/** Metadata is anyone's JSON, so a list in it may be something else. */
function listOf(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item) => typeof item === "string") : [];
}

function factsOf(record: Shown): string {
  const { tags, model, cwd } = record.metadata ?? {};
  const facts = {
    id: record.id,
    kind: "content" in record && record.kind,
    when: localTime(record.timestamp),
    source: record.source,
    project: record.project,
    conversation: "prompt" in record && record.sessionId,
    folder: cwd,
    model,
    tags: listOf(tags).join(", "),
  };
  const given = Object.entries(facts).flatMap(([name, value]) =>
    typeof value === "string" && value !== "" ? [[name, value]] : [],
  );
  return table(given);
}

function sectionsOf(record: Shown): Record<string, string | undefined> {
  if ("content" in record) {
    const history = record.history?.map((old) => `${localTime(old.timestamp)}  ${old.content}`);
    return {
      Content: record.content,
      Evidence: record.evidence?.join("\n"),
      "Earlier wordings": history?.join("\n"),
    };
  }
  return {
    Context: record.context,
    Prompt: record.prompt,
    Response: record.response,
    Files: listOf(record.metadata?.files).join("\n"),
    Commands: listOf(record.metadata?.commands).join("\n"),
  };
}

function format(record: Shown, { color }: CommandContext): string {
  const sections = Object.entries(sectionsOf(record)).flatMap(([title, text]) => {
    const heading = color ? `\x1b[1m${title}:\x1b[0m` : `${title}:`;
    return text ? [`${heading}\n${printable(text).trimEnd()}`] : [];
  });
  return [factsOf(record), ...sections].join("\n\n");
}
