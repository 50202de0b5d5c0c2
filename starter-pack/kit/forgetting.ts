import type { BrainAPI } from "brain";

const HEARD = "forgettingsHeard";

/**
 * An extension that is off does not hear `memory:forgotten`. This runs `recover` if it missed any:
 * at its first poll, or before that when the returned function is called.
 */
export function onMissedForgetting(
  brain: Pick<BrainAPI, "hook" | "state" | "storage">,
  recover: () => unknown,
): () => Promise<void> {
  const { state, storage } = brain;
  const heard = (): number => state.get<number>(HEARD) ?? 0;
  let checked: Promise<void> | undefined;

  async function compare(): Promise<void> {
    const { length } = await storage.listTombstones();
    if (length === heard()) return;
    await recover();
    state.set(HEARD, length);
  }

  function check(): Promise<void> {
    checked ??= compare().catch((error) => {
      checked = undefined;
      throw error;
    });
    return checked;
  }

  brain.hook("memory:forgotten", async ({ ids }) => {
    // Memories that were only deleted are told of too, and leave no tombstone.
    const gone = new Set(ids);
    const { length } = (await storage.listTombstones()).filter(({ id }) => gone.has(id));
    if (length > 0) state.set(HEARD, heard() + length);
  });
  brain.hook("harvester:poll", check);
  return check;
}
