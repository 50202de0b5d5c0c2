import type { BrainAPI } from "brain";
import type { Delivery } from "./journal.ts";

const RECOVERY_MS = 5000;

/**
 * Works through the deliveries of one route or target, one at a time and each when it is due.
 * Returns a function that makes it look again. Only the daemon does this, so none goes twice.
 */
export function lane(
  brain: Pick<BrainAPI, "inDaemon" | "signal" | "log" | "hook">,
  next: () => Delivery | undefined,
  handle: (delivery: Delivery) => Promise<unknown>,
): () => void {
  let busy = false;
  let timer: Timer | undefined;

  function wake(delayMs = 0): void {
    if (busy || !brain.inDaemon || brain.signal.aborted) return;
    clearTimeout(timer);
    timer = setTimeout(step, delayMs);
  }

  async function step(): Promise<void> {
    const delivery = next();
    if (!delivery) return;
    if (delivery.dueAt > Date.now()) return wake(delivery.dueAt - Date.now());
    busy = true;
    const failed = await handle(delivery).then(
      () => false,
      (error) => {
        if (!brain.signal.aborted) brain.log.warn(`${delivery.name} has to wait:`, error);
        return true;
      },
    );
    busy = false;
    wake(failed ? RECOVERY_MS : 0);
  }

  // A command that ran beside the daemon may have queued something, so polls look too.
  brain.hook("daemon:start", () => wake());
  brain.hook("harvester:poll", () => wake());
  return () => wake();
}
