import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  type BrainAPI,
  BrainError,
  type CommandContext,
  count,
  decodeText,
  LIMITS,
  type Manifest,
  type Memory,
  printable,
  UsageError,
} from "brain";
import { knownProjectOf, machine, projectOf } from "brain/kit";
import { z } from "zod";

export const manifest: Manifest = { description: "Keeps a note", apiVersion: 1 };

const input = z.object({
  text: z.string().describe("The note, or - to read it from standard input"),
  project: z.string().min(1).optional().describe("Its project, instead of the current one"),
  global: z.boolean().default(false).describe("Keep it under no project"),
  tag: z.array(z.string().min(1)).default([]).describe("A tag to find it by"),
});
type Input = z.output<typeof input>;

export default function (brain: BrainAPI): void {
  async function remember(request: Input, ctx: CommandContext): Promise<Memory> {
    const content = (request.text === "-" ? await readInput(ctx) : request.text).trim();
    if (content === "") throw new UsageError('The note is empty. Try: brain remember "some text"');
    if (content.length > LIMITS.textLength) throw tooLong();
    const project = await chooseProject(brain, request, ctx);
    const id = await idOf(brain, content, project);
    const [old] = await brain.storage.getMemories([id]);
    const note: Memory = old ?? {
      id,
      kind: "note",
      layer: "deep",
      content,
      timestamp: Date.now(),
      source: "remember",
      project,
    };
    const tags = [...new Set([...(note.metadata?.tags ?? []), ...request.tag])];
    if (tags.length > 0) note.metadata = { ...note.metadata, tags };
    const [stored] = await brain.storage.putMemories([note]);
    if (!stored) throw new BrainError('An extension kept the note out. See "brain ext list".');
    return stored;
  }

  brain.registerCommand("remember", remember, {
    description: "Keep a note",
    input,
    positional: ["text..."],
    format: ({ id, project }) => printable(`Remembered${project ? ` in ${project}` : ""}: ${id}`),
    mcp: true,
    http: true,
  });
}

function tooLong(): BrainError {
  const limit = count(LIMITS.textLength, "character");
  return new BrainError(`A note holds at most ${limit}. Split the text into several notes.`);
}

async function readInput(ctx: CommandContext): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of ctx.stdin()) {
    size += chunk.length;
    // No encoding needs more than four bytes for a character.
    if (size > 4 * LIMITS.textLength) throw tooLong();
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks), "stdin").replaceAll("\r\n", "\n");
}

/** A note taken in a project belongs to it. One taken in any other folder creates no project. */
async function chooseProject(
  brain: BrainAPI,
  { project, global }: Input,
  ctx: CommandContext,
): Promise<string | undefined> {
  if (global && project) throw new UsageError("Give either --project or --global, not both.");
  if (project) {
    const known = (await brain.storage.listProjects()).some(({ name }) => name === project);
    if (!known) ctx.warn(`"${project}" is a new project. "brain projects" lists the others.`);
    return project;
  }
  if (global || ctx.cwd === machine().home) return undefined;
  return isInRepository(ctx.cwd) ? projectOf(brain, ctx.cwd) : knownProjectOf(brain, ctx.cwd);
}

function isInRepository(folder: string): boolean {
  if (folder === machine().home || folder === dirname(folder)) return false;
  return existsSync(join(folder, ".git")) || isInRepository(dirname(folder));
}

/** The same for the same note. A forgotten id stays out for good, so a repeat takes the next. */
async function idOf(brain: BrainAPI, content: string, project?: string): Promise<string> {
  const forgotten = new Set((await brain.storage.listTombstones()).map(({ id }) => id));
  for (let round = 0; ; round++) {
    const hash = Bun.SHA256.hash(JSON.stringify([content, project, round]), "hex");
    const id = `note:${hash.slice(0, 16)}`;
    if (!forgotten.has(id)) return id;
  }
}
