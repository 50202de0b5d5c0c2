import type { ComponentChildren, VNode } from "preact";
import { commandPath } from "../api.ts";
import { amount, duration } from "../format.ts";
import { useLoad } from "../load.ts";
import { Table, Time } from "../parts/basics.tsx";
import { Await, Empty, Needs } from "../parts/states.tsx";

/** An item of `brain train list --json`. */
interface Run {
  version: number;
  state: string;
  current: boolean;
  model: string;
  startedAt: number;
  /** In seconds. */
  duration: number | null;
  examples: { train: number };
  loss: { base: number | null; adapter: number | null };
  reason: string;
}

const POLL_MS = 5000;
const TONES: Record<string, string> = {
  current: "good",
  running: "accent",
  interrupted: "warn",
  failed: "bad",
};

function cellsOf(run: Run): ComponentChildren[] {
  const { base, adapter } = run.loss;
  const state = run.current ? "current" : run.state;
  return [
    <>
      <strong>Adapter {run.version}</strong> <span class="muted">{run.model}</span>
      <p class={state === "failed" ? "problem" : "muted"}>{run.reason}</p>
    </>,
    <span key="state" class={`badge ${TONES[state] ?? ""}`}>
      {state}
    </span>,
    <Time key="start" at={run.startedAt} />,
    run.duration === null ? "–" : duration(run.duration * 1000),
    amount(run.examples.train),
    base === null || adapter === null ? "–" : `${base.toFixed(2)} → ${adapter.toFixed(2)}`,
  ];
}

function list(runs: Run[]): VNode {
  if (runs.length === 0) {
    return (
      <Empty title="Nothing has been trained yet" command="brain train --dry-run">
        To see what a run would learn from:
      </Empty>
    );
  }
  return (
    <Table
      columns={["Run", "State", "Started", "Took", "Examples", "Held-out loss"]}
      rows={runs.map((run) => ({ key: String(run.version), cells: cellsOf(run) }))}
    />
  );
}

function Runs(): VNode {
  return <Await loaded={useLoad<Run[]>(commandPath("train list"), {}, POLL_MS)}>{list}</Await>;
}

export function Training(): VNode {
  return (
    <Needs command="train list" extension="trainer">
      <Runs />
    </Needs>
  );
}
