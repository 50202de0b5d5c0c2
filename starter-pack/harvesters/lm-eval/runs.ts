import { type BrainAPI, localTime, type Memory, messageOf, RejectedError, table } from "brain";
import { asObjects, asText, stableId } from "brain/kit";
import { compared, measureOf, type Run, type Score } from "./scores.ts";

type Storage = BrainAPI["storage"];
type Latest = Score & { model: string; timestamp: number };

const SOURCE = "lm-eval";
const MAX_RUNS = 100_000;

/** The ids of one model's runs begin alike, which is how they are found. */
export function idPrefix(model: string): string {
  return `${SOURCE}:${stableId(model).slice(0, 12)}-`;
}

function rounded(value: number): number {
  return Number(value.toPrecision(5));
}

function remarks({ limit, dropped, previous }: Score): string[] {
  return [
    ...(limit ? [`limit ${limit}`] : []),
    ...(dropped ? [`regression: dropped from ${rounded(previous ?? 0)}`] : []),
  ];
}

function memoryOf({ id, model, timestamp, scores }: Run): Memory {
  const lines = scores.map((score) =>
    [`${score.task} ${score.metric}: ${rounded(score.value)}`, ...remarks(score)].join("; "),
  );
  const content = [`lm-eval scores of ${model}`, ...lines].join("\n");
  const tags = scores.some((score) => score.dropped) ? ["regression"] : [];
  const metadata = { model, scores, tags };
  return { id, kind: "benchmark", layer: "deep", source: SOURCE, timestamp, content, metadata };
}

function isScore(value: unknown): value is Score {
  return asObjects([value]).some((one) => asText(one.task) && typeof one.value === "number");
}

function runOf({ id, timestamp, metadata }: Memory): Run {
  const scores = [metadata?.scores].flat().filter(isScore);
  return { id, model: asText(metadata?.model) ?? "unknown", timestamp, scores };
}

/** Adds a run, and compares its model's runs anew: it may be older than some of them. */
export async function storeRun(storage: Storage, run: Run): Promise<void> {
  try {
    const ids = await storage.completeId(idPrefix(run.model), MAX_RUNS);
    const known = new Map((await storage.getMemories(ids)).map((one) => [one.id, runOf(one)]));
    // Stored before the others are compared with it, since a forgotten run is refused.
    const own = compared([...known.values(), run]).filter(({ id }) => id === run.id);
    const added = known.has(run.id) ? [] : await storage.putMemories(own.map(memoryOf));
    for (const memory of added) known.set(memory.id, runOf(memory));
    const revised = compared([...known.values()]).filter(
      ({ id, scores }) => JSON.stringify(scores) !== JSON.stringify(known.get(id)?.scores),
    );
    if (revised.length > 0) await storage.putMemories(revised.map(memoryOf));
  } catch (error) {
    if (error instanceof RejectedError) throw error;
    // The file is not at fault, as with a full disk. A system code has it read again.
    throw Object.assign(new Error(messageOf(error), { cause: error }), { code: "EAGAIN" });
  }
}

export async function latestScores(storage: Storage): Promise<Latest[]> {
  const latest = new Map<string, Latest>();
  for await (const memory of storage.memories({ source: SOURCE })) {
    const { model, timestamp, scores } = runOf(memory);
    for (const score of scores) {
      latest.set(`${model} ${measureOf(score)}`, { model, timestamp, ...score });
    }
  }
  return [...latest].sort(([a], [b]) => a.localeCompare(b)).map(([, score]) => score);
}

export function formatScores(scores: Latest[]): string {
  if (scores.length === 0) {
    return "No scores yet. Name your folders in settings.lm-eval.paths, then run `brain harvest`.";
  }
  const rows = scores.map((score) => {
    const { model, task, metric, shots = "", value, timestamp } = score;
    return [
      model,
      task,
      metric,
      shots,
      rounded(value),
      localTime(timestamp),
      remarks(score).join("; "),
    ];
  });
  return table([["MODEL", "TASK", "METRIC", "SHOTS", "SCORE", "RUN", "NOTE"], ...rows]);
}
