import { BrainError } from "brain";
import { settledRuns } from "./forgetting.ts";
import { exclusively } from "./lock.ts";
import type { Brain } from "./settings.ts";

export interface Rollback {
  /** Versions. `null` is the base model. */
  from: number | null;
  to: number | null;
}

/** Makes `version` current; without one, the adapter before the current one. */
export async function rollBack(brain: Brain, version: number | undefined): Promise<Rollback> {
  const runs = await settledRuns(brain);
  return exclusively(brain, async () => {
    const from = runs.current()?.version ?? null;
    if (version !== undefined) {
      const { state, path } = runs.get(version);
      if (!path) throw new BrainError(`Version ${version} (${state}) has no adapter on disk.`);
      if (state === "rejected") {
        throw new BrainError(`Version ${version} was rejected, so it cannot become current.`);
      }
      if (state !== "promoted") runs.update(version, { state: "promoted", reason: "Restored." });
    }
    const last = version ?? (from === null ? undefined : from - 1);
    if (last === undefined) throw new BrainError("No adapter is current: nothing to roll back.");
    for (const run of runs.list()) {
      if (run.version <= last || run.state !== "promoted") continue;
      runs.update(run.version, { state: "rolled-back", reason: "You rolled it back." });
    }
    runs.linkCurrent();
    return { from, to: runs.current()?.version ?? null };
  });
}
