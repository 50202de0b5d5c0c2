export interface Score {
  task: string;
  /** With its filter, as in `exact_match,none`. */
  metric: string;
  value: number;
  stderr?: number;
  higherIsBetter: boolean;
  shots?: number;
  version?: string;
  /** The `--limit` of a partial run. */
  limit?: number;
  /** The same measure in the model's run before. */
  previous?: number;
  dropped?: boolean;
}

export interface Run {
  id: string;
  model: string;
  timestamp: number;
  scores: Score[];
}

/** Scores can be compared only if they were taken in the same way. */
export function measureOf({ task, metric, shots, version, limit }: Score): string {
  return JSON.stringify([task, metric, shots, version, limit]);
}

function isDrop(before: Score, now: Score): boolean {
  const loss = now.higherIsBetter ? before.value - now.value : now.value - before.value;
  return loss > Math.max(before.stderr ?? 0, now.stderr ?? 0);
}

/** One model's runs, oldest first, with each score set against the one before it. */
export function compared(runs: Run[]): Run[] {
  const latest = new Map<string, Score>();
  const inOrder = runs.toSorted((a, b) => a.timestamp - b.timestamp || (a.id < b.id ? -1 : 1));
  return inOrder.map((run) => ({
    ...run,
    scores: run.scores.map((score) => {
      const before = latest.get(measureOf(score));
      latest.set(measureOf(score), score);
      return { ...score, previous: before?.value, dropped: before && isDrop(before, score) };
    }),
  }));
}
