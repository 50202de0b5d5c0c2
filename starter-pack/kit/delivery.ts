import { setImmediate } from "node:timers/promises";
import { type BrainAPI, RejectedError } from "brain";
import type { Turn } from "./conversation.ts";
import type { Cursors } from "./cursors.ts";
import { projectOf } from "./project.ts";

const BATCH_TURNS = 500;
const BATCH_CHARACTERS = 4_000_000;
const YIELD_MS = 10;
const SAVE_MS = 1500;

interface Batch {
  entries: { turn: Turn; rejected(reason: string): void }[];
  characters: number;
  /** What to do once this batch, and so all before it, is durable. */
  afterwards: (() => void)[];
}

const emptyBatch = (): Batch => ({ entries: [], characters: 0, afterwards: [] });

/** Carries one scan's turns to the store: one batch fills while the one before it is ingested. */
export class Delivery {
  private batch = emptyBatch();
  private inFlight: Promise<void> = Promise.resolve();
  private failure?: { error: unknown };
  private yieldedAt = performance.now();
  private savedAt = performance.now();

  constructor(
    private readonly brain: Pick<BrainAPI, "ingest" | "storage" | "signal">,
    private readonly cursors: Cursors,
  ) {}

  add(turn: Turn, rejected: (reason: string) => void): void {
    this.batch.entries.push({ turn, rejected });
    this.batch.characters += turn.interaction.prompt.length + turn.interaction.response.length;
  }

  /** Runs `action` when all that was added so far is durable. */
  whenStored(action: () => void): void {
    this.batch.afterwards.push(action);
  }

  /** Throws if the scan has to stop, which is no fault of the file being read. */
  check(): void {
    if (this.failure) throw this.failure.error;
    this.brain.signal.throwIfAborted();
  }

  async pause(): Promise<void> {
    const { entries, characters } = this.batch;
    if (entries.length >= BATCH_TURNS || characters >= BATCH_CHARACTERS) await this.send();
    if (performance.now() - this.yieldedAt >= YIELD_MS) {
      await setImmediate();
      this.yieldedAt = performance.now();
    }
    this.check();
  }

  async finish(): Promise<void> {
    await this.send();
    await this.inFlight;
    this.check();
    this.cursors.save();
  }

  private async send(): Promise<void> {
    await this.inFlight;
    this.check();
    const { batch } = this;
    this.batch = emptyBatch();
    this.inFlight = this.store(batch).catch((error: unknown) => {
      this.failure = { error };
    });
  }

  private async store({ entries, afterwards }: Batch): Promise<void> {
    for (const { turn } of entries) {
      const cwd = turn.interaction.metadata?.cwd;
      if (cwd) turn.interaction.project = await projectOf(this.brain, cwd, turn.startedIn);
    }
    try {
      if (entries.length > 0) await this.brain.ingest(entries.map(({ turn }) => turn.interaction));
    } catch (error) {
      if (!(error instanceof RejectedError)) throw error;
      for (const { index, reason } of error.rejections) entries[index]?.rejected(reason);
    }
    for (const action of afterwards) action();
    // Saving while an ingest writes would block this thread on the database's lock.
    if (performance.now() - this.savedAt >= SAVE_MS) {
      this.cursors.save();
      this.savedAt = performance.now();
    }
  }
}
