/** The stored rules, cached, with every change made one at a time. */
import type { Memory, Storage } from "brain";
import { memoryOf, type RuleRecord, recordOf } from "./record.ts";
import { areRelated, standingOf } from "./standing.ts";

/** Another machine may write to a shared store, and no event tells of that. */
const FRESH_MS = 60_000;

export interface Contents {
  memories: Map<string, Memory>;
  /** Those of `memories` that this extension keeps up. */
  records: Map<string, RuleRecord>;
}

/** What is to differ. A record without statements is removed. */
type Change = (contents: Contents) => RuleRecord[] | Promise<RuleRecord[]>;

function isSame(memory: Memory, old: Memory | undefined): boolean {
  const gist = (one?: Memory): unknown => [one?.content, one?.project, one?.metadata];
  return Bun.deepEquals(gist(memory), gist(old));
}

export class Book {
  private cached?: { contents: Promise<Contents>; at: number };
  private queue: Promise<unknown> = Promise.resolve();
  private readonly writing = new Set<string>();

  constructor(private readonly storage: Storage) {}

  /** The same object until a rule changes. */
  read(): Promise<Contents> {
    if (!this.cached || Date.now() - this.cached.at > FRESH_MS) {
      this.cached = { contents: this.load(), at: Date.now() };
      this.cached.contents.catch(() => this.invalidate());
    }
    return this.cached.contents;
  }

  invalidate(): void {
    this.cached = undefined;
  }

  /** Whether an event about this id is the echo of a change in progress. */
  isWriting(id: string): boolean {
    return this.writing.has(id);
  }

  /** Applies a change, with all that follows for other rules. Returns those that became active. */
  update(change: Change): Promise<Memory[]> {
    const done = this.queue.then(async () => {
      let reading = this.read();
      try {
        let changed = await change(await reading);
        if (await this.isStale(await reading, changed)) {
          this.invalidate();
          reading = this.read();
          changed = await change(await reading);
        }
        return await this.write(await reading, changed, reading);
      } catch (error) {
        this.invalidate();
        throw error;
      } finally {
        this.writing.clear();
      }
    });
    this.queue = Promise.allSettled([done]);
    return done;
  }

  /** Whether another machine has written one of these rules since it was read. */
  private async isStale({ memories }: Contents, changed: RuleRecord[]): Promise<boolean> {
    if (changed.length === 0) return false;
    const stored = await this.storage.getMemories(changed.map(({ id }) => id));
    return stored.some((memory) => !isSame(memory, memories.get(memory.id)));
  }

  private async load(): Promise<Contents> {
    const contents: Contents = { memories: new Map(), records: new Map() };
    for await (const memory of this.storage.memories({ kind: "rule" })) enter(contents, memory);
    return contents;
  }

  private async write(
    before: Contents,
    changed: RuleRecord[],
    reading: Promise<Contents>,
  ): Promise<Memory[]> {
    if (changed.length === 0) return [];
    const removed = changed.filter(({ statements }) => statements.length === 0).map(({ id }) => id);
    const records = new Map(before.records);
    for (const record of changed) records.set(record.id, record);
    for (const id of removed) records.delete(id);
    const all = [...records.values()];
    const touched = [...changed, ...changed.flatMap(({ id }) => before.records.get(id) ?? [])];
    const memories = all
      .filter((one) => touched.some((other) => one.id === other.id || areRelated(one, other)))
      .map((one) => memoryOf(one, standingOf(one, all), before.memories.get(one.id)))
      .filter((memory) => !isSame(memory, before.memories.get(memory.id)));

    for (const id of [...removed, ...memories.map(({ id }) => id)]) this.writing.add(id);
    const stored = memories.length > 0 ? await this.storage.putMemories(memories) : [];
    if (removed.length > 0) await this.storage.deleteMemories(removed);

    if (this.cached?.contents === reading && removed.length === 0) {
      const after = { memories: new Map(before.memories), records: new Map(before.records) };
      for (const memory of stored) enter(after, memory);
      this.cached.contents = Promise.resolve(after);
    } else this.invalidate();
    const isActive = (memory?: Memory): boolean => memory?.metadata?.state === "active";
    return stored.filter((memory) => isActive(memory) && !isActive(before.memories.get(memory.id)));
  }
}

function enter({ memories, records }: Contents, memory: Memory): void {
  memories.set(memory.id, memory);
  const record = recordOf(memory);
  if (record) records.set(memory.id, record);
}
