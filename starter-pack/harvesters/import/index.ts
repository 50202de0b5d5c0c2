import { open } from "node:fs/promises";
import { resolve } from "node:path";
import {
  type BrainAPI,
  BrainError,
  type CommandContext,
  codeOf,
  count,
  type IngestResult,
  type Manifest,
  messageOf,
} from "brain";
import { z } from "zod";
import type { Bytes } from "./bytes.ts";
import type { Entry } from "./entries.ts";
import { entriesOf } from "./formats.ts";
import { store, type Totals } from "./store.ts";

export const manifest: Manifest = { description: "Reads history from a file", apiVersion: 1 };

/** Without a `line`, it is about the file as a whole. */
interface Problem {
  file: string;
  line?: number;
  reason: string;
}

interface Report extends Totals {
  problemCount: number;
  problems: Problem[];
}

const BATCH_ENTRIES = 500;
const BATCH_SIZE = 8 << 20;
const READ_SIZE = 1 << 20;
const PRINTED_PROBLEMS = 100;
const LISTED_PROBLEMS = 100_000;

const CAUSES: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "a folder. Name the files in it",
  EACCES: "no permission to read it",
};

const input = z.object({
  files: z
    .array(z.string().min(1))
    .min(1, "name a file, or - for standard input")
    .describe("JSON Lines files, gzipped or not; - is standard input"),
});

export default function (brain: BrainAPI): void {
  brain.registerCommand(
    "import",
    async ({ files }, ctx): Promise<Report> => {
      const none: IngestResult = { added: 0, revised: 0, unchanged: 0, dropped: 0 };
      const totals = { interactions: { ...none }, memories: { ...none }, erased: 0 };
      const report: Report = { ...totals, problemCount: 0, problems: [] };
      for (const file of files) await importFile(brain, file, report, ctx);
      if (report.problemCount > 0) {
        const more = report.problemCount > PRINTED_PROBLEMS ? " (--json lists more of them)" : "";
        const problems = count(report.problemCount, "problem");
        ctx.warn(`${problems}${more}. Good lines are kept, and importing again adds no copies.`);
        ctx.exitCode = 1;
      }
      return report;
    },
    { description: "Read history from a file", input, positional: ["files..."], format },
  );
}

async function* readFile(path: string): Bytes {
  const file = await open(path);
  try {
    for (;;) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(READ_SIZE), 0, READ_SIZE);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** If the file fails midway, what was read is yielded first and `onFailure` hears of it after. */
async function* batchesOf(
  source: Bytes,
  onFailure: (reason: string) => void,
): AsyncGenerator<Entry[]> {
  let batch: Entry[] = [];
  let size = 0;
  let failure: string | undefined;
  try {
    for await (const entry of entriesOf(source)) {
      batch.push(entry);
      size += entry.size;
      if (batch.length < BATCH_ENTRIES && size < BATCH_SIZE) continue;
      yield batch;
      batch = [];
      size = 0;
    }
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined && !(error instanceof BrainError)) throw error;
    failure = CAUSES[code ?? ""] ?? messageOf(error);
  }
  if (batch.length > 0) yield batch;
  if (failure) onFailure(failure);
}

async function importFile(
  brain: BrainAPI,
  path: string,
  report: Report,
  ctx: CommandContext,
): Promise<void> {
  const file = path === "-" ? "stdin" : path;
  const complain = (reason: string, line?: number): void => {
    const rank = ++report.problemCount;
    if (rank <= LISTED_PROBLEMS) report.problems.push({ file, line, reason });
    if (line === undefined) ctx.warn(`${file}: ${reason}`);
    else if (rank <= PRINTED_PROBLEMS) ctx.warn(`${file}: line ${line}: ${reason}`);
  };
  const source = path === "-" ? ctx.stdin() : readFile(resolve(ctx.cwd, path));
  const earlierProblems = report.problemCount;
  let lines = 0;
  for await (const batch of batchesOf(source, complain)) {
    ctx.signal.throwIfAborted();
    for (const { line, reason } of await store(brain, batch, report)) complain(reason, line);
    lines = batch.at(-1)?.line ?? lines;
    ctx.progress(`${file}: ${count(lines, "line")}`);
    // One read can hold many batches, and the daemon has others to answer.
    await new Promise(setImmediate);
  }
  // No failure, since that is also what an empty store exports.
  if (lines === 0 && report.problemCount === earlierProblems) ctx.warn(`${file} is empty.`);
}

function format({ interactions, memories, erased }: Report): string {
  const both = (outcome: keyof IngestResult): number => interactions[outcome] + memories[outcome];
  const added = [count(interactions.added, "interaction")];
  if (memories.added > 0) added.push(count(memories.added, "memory", "memories"));
  const others: [number, string][] = [
    [both("revised"), "updated"],
    [both("unchanged"), "already stored"],
    [both("dropped"), "left out, as forgotten earlier or dropped by an extension"],
    [erased, "erased, as the file marks them forgotten"],
  ];
  const notes = others.flatMap(([n, what]) => (n > 0 ? `${count(n, "record")} ${what}.` : []));
  return [`Imported ${added.join(" and ")}.`, ...notes].join(" ");
}
