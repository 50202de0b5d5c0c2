// BM25 over a turn with its neighbours, and over its whole conversation.
import type { Ranked } from "brain/kit";
import { sessionOf } from "./candidates.ts";
import type { Evidence } from "./evidence.ts";
import type { WeighedTerm } from "./rarity.ts";

/** The count at which a word earns half of its worth. */
const SATURATION = 0.8;
const CONVERSATION_SATURATION = 2;
const CONVERSATION = 0.5;
/** A turn goes on with the subject of the one before it more than with that of the next. */
const PREVIOUS_TURN = 0.25;
const NEXT_TURN = 0.15;
const SIDE_BY_SIDE = 0.2;
const ALL_WORDS = 0.3;

export type Neighbours = ReadonlyMap<string, [previous?: string, next?: string]>;

export function relevanceOf(
  pool: Evidence[],
  terms: WeighedTerm[],
  neighbours: Neighbours,
): Ranked[] {
  const whole = terms.reduce((sum, term) => sum + term.worth, 0) || 1;
  /** The mean of `value` over the terms, by their worth. */
  const mean = (value: (term: number) => number): number =>
    terms.reduce((sum, { worth }, term) => sum + worth * value(term), 0) / whole;
  const saturate = (count: number, half: number): number => count / (count + half);

  const byId = new Map(pool.map((evidence) => [evidence.record.id, evidence.counts]));
  const conversations = Map.groupBy(pool, ({ record }) => sessionOf(record) ?? record);
  return [...conversations.values()].flatMap((turns) => {
    const inAll = (term: number): number =>
      turns.reduce((sum, { counts }) => sum + (counts[term] ?? 0), 0);
    const conversation =
      CONVERSATION * mean((term) => saturate(inAll(term), CONVERSATION_SATURATION));

    return turns.map(({ record, counts, pairs }) => {
      const [previous, next] = (neighbours.get(record.id) ?? []).map((id) => byId.get(id ?? ""));
      const own = (term: number): number => counts[term] ?? 0;
      const nearby = (term: number): number =>
        own(term) + PREVIOUS_TURN * (previous?.[term] ?? 0) + NEXT_TURN * (next?.[term] ?? 0);
      const together = (term: number): number => {
        const [first, second] = [terms[term]?.worth || 1, terms[term + 1]?.worth ?? 0];
        return (pairs[term] ?? 0) * Math.min(1, second / first);
      };
      const words = mean((term) => saturate(own(term), SATURATION));
      const parts = Object.entries({
        "its words": words,
        "most of the query": ALL_WORDS * words * mean((term) => Math.sign(own(term))) ** 4,
        "words side by side": SIDE_BY_SIDE * mean(together),
        "neighbouring turns": mean((term) => saturate(nearby(term), SATURATION)) - words,
        "its conversation": conversation,
      }).filter(([, value]) => value > 0);
      return {
        record,
        score: parts.reduce((sum, [, value]) => sum + value, 0),
        reasons: parts.map(([name, value]) => `+${value.toFixed(2)} ${name}`),
      };
    });
  });
}
