import type { BrainAPI } from "brain";

/** Seldom, since during a harvest each save waits for the store's lock. */
const SAVE_MS = 15_000;

/**
 * Counts the interactions that were read. If the store holds more, they came while this extension
 * was off. A crash can only leave the count too low, which costs one more reading.
 */
export class Progress {
  private unsaved = 0;

  constructor(private readonly brain: Pick<BrainAPI, "state" | "storage">) {}

  add(interactions: number): void {
    if (this.unsaved === 0) setTimeout(() => this.save(), SAVE_MS).unref();
    this.unsaved += interactions;
  }

  save(): void {
    if (this.unsaved !== 0) this.brain.state.set("read", this.read());
    this.unsaved = 0;
  }

  /** Below zero after something was forgotten. */
  async unread(): Promise<number> {
    const { interactions } = await this.brain.storage.getStats();
    return interactions - this.read();
  }

  private read(): number {
    return (this.brain.state.get<number>("read") ?? 0) + this.unsaved;
  }
}
