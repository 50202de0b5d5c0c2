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
import { readFile } from "./bytes.ts";
import type { Entry } from "./entries.ts";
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
    .describe("JSON Lines, or a ChatGPT or claude.ai export (zip or JSON); - is standard input"),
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
        ctx.warn(`${problems}${more}. All else is kept, and importing again adds no copies.`);
        ctx.exitCode = 1;
      }
      return report;
    },
    { description: "Read history from a file", input, positional: ["files..."], format },
  );
}

/** If the file fails midway, what was read is yielded first and `onFailure` hears of it after. */
async function* batchesOf(
  entries: AsyncIterable<Entry>,
  onFailure: (reason: string) => void,
): AsyncGenerator<Entry[]> {
  let batch: Entry[] = [];
  let size = 0;
  let failure: string | undefined;
  try {
    for await (const entry of entries) {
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
    if (rank <= LISTED_PROBLEMS) report.problems.push({ file, line: line || undefined, reason });
    if (line !== undefined && rank > PRINTED_PROBLEMS) return;
    ctx.warn(line ? `${file}: line ${line}: ${reason}` : `${file}: ${reason}`);
  };
  const { entriesOf } = await import("./formats.ts");
  const fullPath = resolve(ctx.cwd, path);
  const entries = path === "-" ? entriesOf(ctx.stdin()) : entriesOf(readFile(fullPath), fullPath);
  const earlierProblems = report.problemCount;
  let records = 0;
  for await (const batch of batchesOf(entries, complain)) {
    ctx.signal.throwIfAborted();
    for (const { line, reason } of await store(brain, batch, report)) complain(reason, line);
    records += batch.length;
    ctx.progress(`${file}: ${count(records, "record")}`);
    // One read can hold many batches, and the daemon has others to answer.
    await new Promise(setImmediate);
  }
  // No failure, since that is also what an empty store exports.
  if (records === 0 && report.problemCount === earlierProblems) ctx.warn(`${file} is empty.`);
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
