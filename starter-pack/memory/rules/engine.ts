/** All that is loaded only once there is a rule to find, give or change. */
import type { BrainAPI, Interaction, Memory, PromptContext } from "brain";
import type { Llm } from "brain/kit";
import { Book } from "./book.ts";
import { Decisions } from "./decisions.ts";
import { judgeProposed } from "./judging.ts";
import { absorb, learn, readHistory, unlearn } from "./learning.ts";
import { Offers } from "./offers.ts";
import { ruleOf } from "./record.ts";

const BACKFILL_AGE_MS = 60 * 60_000;

export class Engine {
  readonly decisions: Decisions;
  private readonly book: Book;
  private readonly offers = new Offers();
  private absorbed?: Map<string, Memory>;

  constructor(private readonly brain: BrainAPI<unknown>) {
    this.book = new Book(brain.storage);
    this.decisions = new Decisions(brain.storage, this.book);
  }

  async learn(interaction: Interaction, backfill: boolean): Promise<void> {
    await this.announce(await learn(this.brain.storage, this.book, interaction), backfill);
  }

  readHistory(): Promise<Memory[]> {
    return readHistory(this.brain.storage, this.book, this.brain.signal);
  }

  async announce(learned: Memory[], backfill: boolean): Promise<void> {
    for (const memory of learned) {
      await this.brain.emit("rule:learned", { rule: ruleOf(memory), backfill });
    }
  }

  async judge(llm: Llm, report: (change: string) => void): Promise<void> {
    for await (const memory of judgeProposed(this.brain, this.book, llm)) {
      report(`${memory.id} is now active: the model judged it lasting`);
      await this.announce([memory], Date.now() - memory.timestamp > BACKFILL_AGE_MS);
    }
  }

  async offer(ctx: PromptContext): Promise<void> {
    this.offers.make(await this.book.read(), ctx);
  }

  async stored(memory: Memory): Promise<void> {
    // An import stores many before it tells of the first, and one pass does for them all.
    const isKnown = Bun.deepEquals(this.absorbed?.get(memory.id), memory);
    if (!isKnown && !this.book.isWriting(memory.id)) this.absorbed = await absorb(this.book);
  }

  reread(): void {
    this.book.invalidate();
  }

  /** Unheard, a forgetting takes every rule that cites the record, whatever else that rests on. */
  async recover(): Promise<void> {
    await unlearn(this.book, []);
    await this.readHistory();
  }

  async forgotten(ids: string[]): Promise<void> {
    this.absorbed = undefined;
    if (!ids.every((id) => this.book.isWriting(id))) await unlearn(this.book, ids);
  }
}
