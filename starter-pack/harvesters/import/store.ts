import {
  type BrainAPI,
  type IngestResult,
  type Interaction,
  type Link,
  type Memory,
  type Project,
  RejectedError,
  type Storage,
  type Tombstone,
  toTimestamp,
} from "brain";
import type { Entry, Fields } from "./entries.ts";

export interface Totals {
  interactions: IngestResult;
  memories: IngestResult;
  /** Stored records that went because the file marks them as forgotten. */
  erased: number;
}

export interface BadLine {
  line: number;
  reason: string;
}

type Given = { line: number; record: Fields };

/** One kind of record, and how it gets into the store. */
interface Shelf {
  totals: IngestResult;
  get(ids: string[]): Promise<(Interaction | Memory)[]>;
  put(records: unknown[]): Promise<IngestResult | undefined>;
}

const OUTCOMES = ["added", "revised", "unchanged", "dropped"] as const;

function idOf({ record }: Given): string {
  return typeof record.id === "object" ? "" : String(record.id);
}

async function byId(shelf: Shelf, given: Given[]): Promise<Map<string, Interaction | Memory>> {
  return new Map((await shelf.get(given.map(idOf))).map((record) => [record.id, record]));
}

async function storeRecords(shelf: Shelf, given: Given[]): Promise<BadLine[]> {
  if (given.length === 0) return [];
  const before = await byId(shelf, given);
  let reasons = new Map<number, string>();
  try {
    const result = await shelf.put(given.map(({ record }) => record));
    if (result) {
      for (const outcome of OUTCOMES) shelf.totals[outcome] += result[outcome];
      return [];
    }
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    reasons = new Map(error.rejections.map(({ index, reason }) => [index, reason]));
  }
  // No counts came back, so the store has to show what happened.
  const after = await byId(shelf, given);
  return given.flatMap((entry, index) => {
    const reason = reasons.get(index);
    if (reason !== undefined) return [{ line: entry.line, reason }];
    const [old, now] = [before.get(idOf(entry)), after.get(idOf(entry))];
    if (!now) shelf.totals.dropped++;
    else if (!old) shelf.totals.added++;
    else shelf.totals[Bun.deepEquals(old, now) ? "unchanged" : "revised"]++;
    if (now) before.set(now.id, now);
    return [];
  });
}

/** An old export must not undo later edits, so only a newer copy replaces a stored memory. */
async function newerOnly(shelf: Shelf, given: Given[]): Promise<Given[]> {
  const stored = await byId(shelf, given);
  const newer = given.filter((entry) => {
    const timestamp = toTimestamp(entry.record.timestamp) ?? Infinity;
    return timestamp > (stored.get(idOf(entry))?.timestamp ?? -1);
  });
  shelf.totals.unchanged += given.length - newer.length;
  return newer;
}

/** Adds the aliases that are new here. Those of another project stay with it. */
async function addProject(storage: Storage, { name, aliases }: Project): Promise<void> {
  const owner = await storage.findProject(aliases);
  const free: string[] = [];
  for (const alias of aliases) {
    if (((await storage.findProject([alias])) ?? owner) === owner) free.push(alias);
  }
  if (free.length > 0) await storage.claimProject(free, [name]);
}

/** Stores a batch, adds it to `totals`, and returns its bad lines in order. */
export async function store(brain: BrainAPI, batch: Entry[], totals: Totals): Promise<BadLine[]> {
  const { storage } = brain;
  const bad: BadLine[] = [];
  const forgotten: Tombstone[] = [];
  const now = Date.now();
  const links: Link[] = [];
  const given: Record<"interaction" | "memory", Given[]> = { interaction: [], memory: [] };
  for (const entry of batch) {
    if (entry.kind === "problem") bad.push({ line: entry.line, reason: entry.reason });
    else if (entry.kind === "tombstone")
      forgotten.push({ id: entry.id, timestamp: entry.timestamp ?? now });
    else if (entry.kind === "project") await addProject(storage, entry);
    else if (entry.kind === "link") links.push(entry);
    else given[entry.kind].push(entry);
  }
  // The casts are safe: the kernel checks each record, and rejects by position.
  const interactions: Shelf = {
    totals: totals.interactions,
    get: (ids) => storage.getInteractions(ids),
    put: (records) => brain.ingest(records as Interaction[]),
  };
  const memories: Shelf = {
    totals: totals.memories,
    get: (ids) => storage.getMemories(ids),
    put: (records) => storage.putMemories(records as Memory[]).then(() => undefined),
  };
  if (forgotten.length > 0) totals.erased += (await storage.forget(forgotten)).length;
  bad.push(...(await storeRecords(interactions, given.interaction)));
  bad.push(...(await storeRecords(memories, await newerOnly(memories, given.memory))));
  if (links.length > 0) await storage.putLinks(links);
  return bad.sort((a, b) => a.line - b.line);
}
