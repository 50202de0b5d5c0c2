import {
  type Fingerprinted,
  type Indexed,
  type Memory,
  type State,
  type StorageBackend,
  supersedes,
  withHistory,
} from "brain";
import type { Tally } from "./tally.ts";

const idsOf = (entries: { record: { id: string } }[]): string[] =>
  entries.map(({ record }) => record.id);

/** Returns the ids that the target does not hold afterwards. */
export async function copyInteractions(
  to: StorageBackend,
  entries: Fingerprinted[],
  tally: Tally,
  { refresh }: { refresh: boolean },
): Promise<string[]> {
  const before = await to.lookUp(idsOf(entries));
  const due = entries.filter(({ record, fingerprint }) => {
    const stored = before.get(record.id);
    return typeof stored === "object" ? supersedes(fingerprint, stored) : !stored;
  });
  if (due.length > 0) tally.copied += (await to.commit(due, { quiet: true })).length;
  // A replay changes a record and keeps its fingerprint.
  const known = refresh ? entries.filter(({ record }) => before.has(record.id)) : [];
  if (known.length > 0) {
    const asked = known.map((entry) => ({ ...entry, ifHash: entry.fingerprint.hash }));
    tally.copied += (await to.rewrite(asked)).length;
  }

  const after = await to.lookUp(idsOf(entries));
  const missing: string[] = [];
  for (const { record, fingerprint } of entries) {
    const stored = after.get(record.id);
    const same = typeof stored === "object" && stored.source === fingerprint.source;
    if (stored === "forgotten") tally.forgotten++;
    else if (same && !supersedes(fingerprint, stored)) tally.checked++;
    else missing.push(record.id);
  }
  tally.total += entries.length;
  return missing;
}

/** Of all that a move must keep. A project may have another name in the other store. */
function versionOf({ content, timestamp, evidence, history, metadata, layer }: Memory): string {
  const fields = [content, timestamp, evidence, history, metadata, layer];
  const text = JSON.stringify(fields, (key, value) => (key === "project" ? undefined : value));
  return Bun.hash(text).toString(36);
}

/**
 * Of two versions, the one that has changed since the last move wins. If both have, the later one
 * does, and the other's wording goes into its history.
 */
function merge(source: Memory, target: Memory | undefined, moved: string | undefined): Memory {
  if (!target) return source;
  if (versionOf(source) === moved) return target;
  if (versionOf(target) === moved) return source;
  const [earlier, later] =
    source.timestamp > target.timestamp ? [target, source] : [source, target];
  const known = new Set([later, ...(later.history ?? [])].map(({ content }) => content));
  const lost = (withHistory(later, earlier).history ?? []).filter((old) => !known.has(old.content));
  if (lost.length === 0) return later;
  const history = [...lost, ...(later.history ?? [])].sort((a, b) => a.timestamp - b.timestamp);
  return { ...later, history };
}

/** `state` has under `prefix` the versions that were moved. Returns the ids that did not arrive. */
export async function copyMemories(
  to: StorageBackend,
  entries: Indexed<Memory>[],
  tally: Tally,
  { state, prefix }: { state: State; prefix: string },
): Promise<string[]> {
  if (entries.length === 0) return [];
  async function held(): Promise<Map<string, Memory>> {
    return new Map((await to.getMemories(idsOf(entries))).map((memory) => [memory.id, memory]));
  }
  const before = await held();
  const wanted = entries.map(({ record, indexText }) => {
    const { id } = record;
    return { record: merge(record, before.get(id), state.get<string>(prefix + id)), indexText };
  });
  const due = wanted.filter(({ record }) => record !== before.get(record.id));
  if (due.length > 0) tally.copied += (await to.writeMemories(due)).length;

  const after = await held();
  const groundsOf = ({ id, evidence = [] }: Memory): string[] => [id, ...evidence];
  const known = await to.lookUp(wanted.flatMap(({ record }) => groundsOf(record)));
  const missing = new Set<string>();
  for (const { record } of wanted) {
    if (Bun.deepEquals(after.get(record.id), record)) tally.checked++;
    else if (groundsOf(record).some((id) => known.get(id) === "forgotten")) tally.forgotten++;
    else missing.add(record.id);
  }
  const arrived = entries.filter(({ record }) => !missing.has(record.id));
  state.setMany(arrived.map(({ record }) => [prefix + record.id, versionOf(record)]));
  tally.total += entries.length;
  return [...missing];
}
