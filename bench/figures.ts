import { table } from "brain";

export interface Figure {
  name: string;
  value: number;
  unit: string;
  /** The same measure of what it is compared with, from the same run. */
  baseline?: number;
  /** The target, if it has one. */
  atMost?: number;
  atLeast?: number;
}

export function percentile(samples: readonly number[], percent: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1] ?? Number.NaN;
}

const round = (value: number): number => Number(value.toFixed(2));

function verdictOf({ value, atMost, atLeast }: Figure): string {
  const verdict = (met: boolean): string => (met ? "met" : "MISSED");
  if (atMost !== undefined) return `at most ${round(atMost)}: ${verdict(value <= atMost)}`;
  return atLeast === undefined ? "" : `at least ${round(atLeast)}: ${verdict(value >= atLeast)}`;
}

export function printFigures(figures: Figure[]): void {
  const rows = figures.map((figure) => {
    const { name, value, unit, baseline } = figure;
    const beside = baseline === undefined ? "" : `baseline ${round(baseline)}`;
    return ["", name, `${round(value)} ${unit}`, beside, verdictOf(figure)];
  });
  console.log(table(rows));
}

/** In milliseconds. */
export async function timed(work: () => unknown): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

export async function timeEach<T>(inputs: T[], work: (input: T) => unknown): Promise<number[]> {
  const times: number[] = [];
  for (const input of inputs) times.push(await timed(() => work(input)));
  return times;
}
