import type { StorageBackend, Tombstone } from "brain";
import type { Stores, Tally } from "./tally.ts";

/** Erases what the tombstones name from a store, and returns the ids that it held. */
async function bury(store: StorageBackend, tombstones: Tombstone[]): Promise<string[]> {
  const removed: string[][] = [];
  for (const [timestamp, group] of Map.groupBy(tombstones, (one) => one.timestamp)) {
    const ids = group.map(({ id }) => id);
    removed.push(await store.remove(ids, { tombstone: true, timestamp }));
  }
  return removed.flat();
}

/** The kernel follows up a removal only in the active store. This does it for the other one. */
async function followUp(idle: StorageBackend, removed: string[]): Promise<void> {
  if (removed.length === 0) return;
  let gone: string[] = [];
  for (let ids = removed; ids.length > 0; ) {
    gone = gone.concat(ids);
    const derived = (await idle.derivedFrom(ids)).map(({ id }) => id);
    ids = await idle.remove(derived, { tombstone: false });
  }
  await idle.purge();
  await idle.settle(gone.map((id) => ({ id, reason: "removed" })));
}

export async function copyTombstones({ from, to }: Stores, toIdle: boolean): Promise<Tally> {
  const tombstones = await from.listTombstones();
  async function lacking(): Promise<Tombstone[]> {
    const held = new Set((await to.listTombstones()).map(({ id }) => id));
    return tombstones.filter(({ id }) => !held.has(id));
  }
  const due = await lacking();
  const removed = await bury(to, due);
  if (toIdle) await followUp(to, removed);
  const total = tombstones.length;
  return { total, copied: due.length, checked: total - (await lacking()).length, forgotten: 0 };
}

/** A move leaves its source behind, and what is forgotten later must not live on there. */
export async function eraseLeftovers({ from, to }: Stores): Promise<void> {
  const tombstones = await from.listTombstones();
  const held = await to.lookUp(tombstones.map(({ id }) => id));
  const due = tombstones.filter(({ id }) => held.has(id) && held.get(id) !== "forgotten");
  await followUp(to, await bury(to, due));
}
