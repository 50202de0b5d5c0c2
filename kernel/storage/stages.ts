import type { Indexed, Interaction, Memory, SelectionContext } from "../api/index.ts";
import type { Bus } from "../bus.ts";
import { checkInteraction, checkMemory } from "./check.ts";

const BEFORE_COMMIT = ["harvester:newData", "onInteraction", "selection:evaluate"] as const;

export interface Passage {
  revised: boolean;
  backfill: boolean;
  /** The one extension whose handlers run, in a replay. */
  replayOf?: string;
}

/**
 * Watches the record that handlers pass along. If one of them leaves it unfit to store, it is put
 * back as it was and that handler has failed, so one bad extension does not stop the harvest.
 */
function protect<T extends Interaction | Memory>(
  read: () => T,
  restore: (record: T) => void,
  check: (input: unknown) => T,
): () => void {
  let good = shallowCopy(read());
  return () => {
    const record = read();
    if (looksUnchanged(record, good)) return;
    try {
      const checked = check(record);
      if (checked.id !== good.id || checked.source !== good.source) {
        throw new Error("id and source cannot change");
      }
      good = shallowCopy(checked);
      restore(checked);
    } catch (error) {
      restore(shallowCopy(good));
      throw error;
    }
  };
}

function shallowCopy<T extends Interaction | Memory>(record: T): T {
  return { ...record, metadata: record.metadata && { ...record.metadata } };
}

function sameFields(now: unknown, before: object | undefined, except?: string): boolean {
  if (typeof now !== "object" || now === null || !before) return now === before;
  for (const key in now) {
    if (key !== except && Reflect.get(now, key) !== Reflect.get(before, key)) return false;
  }
  for (const key in before) if (key !== except && !(key in now)) return false;
  return true;
}

function looksUnchanged(now: Interaction | Memory, before: Interaction | Memory): boolean {
  return sameFields(now, before, "metadata") && sameFields(now.metadata, before.metadata);
}

/** Runs the before-commit events. Gives what is to be stored, or nothing if it was dropped. */
export async function prepareInteraction(
  bus: Bus,
  interaction: Interaction,
  { revised, backfill, replayOf }: Passage,
): Promise<Indexed<Interaction> | undefined> {
  let dropped = false;
  const ctx: SelectionContext = {
    interaction,
    revised,
    backfill,
    replay: replayOf !== undefined,
    drop: () => {
      dropped = true;
    },
    promote: () => {
      ctx.interaction.promoted = true;
    },
  };
  const verify = protect(
    () => ctx.interaction,
    (record) => Object.assign(ctx, { interaction: record }),
    checkInteraction,
  );
  const options = { only: replayOf, failClosed: true, verify, until: () => dropped };
  for (const event of BEFORE_COMMIT) {
    await bus.emit(event, [ctx], options);
    if (dropped) return undefined;
  }
  return indexed(bus, ctx.interaction);
}

export async function prepareMemory(
  bus: Bus,
  memory: Memory,
  replayOf?: string,
): Promise<Indexed<Memory> | undefined> {
  let dropped = false;
  const ctx = {
    memory,
    drop: (): void => {
      dropped = true;
    },
  };
  const verify = protect(
    () => ctx.memory,
    (record) => Object.assign(ctx, { memory: record }),
    checkMemory,
  );
  const options = { only: replayOf, failClosed: true, verify, until: () => dropped };
  await bus.emit("memory:beforeStore", [ctx], options);
  return dropped ? undefined : indexed(bus, ctx.memory);
}

async function indexed<T extends Interaction | Memory>(bus: Bus, record: T): Promise<Indexed<T>> {
  const parts: string[] = [];
  await bus.emit("index:text", [
    { record: shallowCopy(record), add: (text: string) => parts.push(text) },
  ]);
  return { record, indexText: parts.join("\n").toWellFormed() };
}
