import { hostname } from "node:os";
import { BrainError, localTime } from "brain";
import { stableId } from "brain/kit";
import { prepare } from "./plan.ts";
import type { Caller } from "./program.ts";
import type { Brain } from "./settings.ts";
import { train } from "./train.ts";

async function trainIfChanged(brain: Brain, caller: Caller): Promise<void> {
  const { plan, mix } = await prepare(brain, caller);
  const { schedule: _schedule, keep: _keep, ...recipe } = brain.settings;
  const digest = stableId(recipe, mix);
  if (brain.state.get("nightly") === digest) return brain.log.info("Nothing new to train on.");
  const { version, state, reason } = await train(brain, plan, mix, caller);
  brain.state.set("nightly", digest);
  brain.log.info(`Adapter ${version} was ${state}. ${reason}`);
}

export async function trainNightly(brain: Brain, timeoutMs: number): Promise<void> {
  const signal = AbortSignal.any([brain.signal, AbortSignal.timeout(timeoutMs)]);
  const caller: Caller = { env: {}, signal, progress: () => {}, background: true };
  // Adapters belong to one machine, so a daemon elsewhere on this store must not stand in for it.
  const key = `train ${hostname()} ${localTime(Date.now())}`;
  try {
    await brain.storage.once(key, () => trainIfChanged(brain, caller));
  } catch (error) {
    if (!(error instanceof BrainError)) throw error;
    // Not thrown: the scheduler would repeat hours of work ten times.
    brain.log.warn(`Not trained: ${error.message}`);
  }
}
