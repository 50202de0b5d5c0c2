import { table } from "brain";

export interface Figure {
  name: string;
  value: number;
  unit: string;
  /** The target, if it has one. */
  atMost?: number;
}

export function percentile(samples: readonly number[], percent: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1] ?? Number.NaN;
}

export function printFigures(figures: Figure[]): void {
  const rows = figures.map(({ name, value, unit, atMost }) => {
    const measured = ["", name, `${Number(value.toFixed(2))} ${unit}`];
    if (atMost === undefined) return measured;
    return [...measured, `at most ${atMost}: ${value <= atMost ? "met" : "MISSED"}`];
  });
  console.log(table(rows));
}
