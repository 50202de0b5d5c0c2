import type { Storage } from "brain";
import { slipsOf } from "./spelling.ts";
import { type Term, wordTerm } from "./terms.ts";

export interface WeighedTerm extends Term {
  /** How many records hold it, and their share of all. */
  count: number;
  share: number;
  /** How much finding it says. */
  worth: number;
  /** What was typed, if this is its correction. */
  typed?: string;
}

const CORRECTION_WEIGHT = 0.7;
/** Above 1, a rare word outweighs several common ones. */
const RARITY_POWER = 1.25;
/** Counting a common word is slow, and its share of the store hardly moves. */
const CACHED_FROM_COUNT = 1000;
const CACHE_DRIFT = 0.25;

type Counted = Term & Pick<WeighedTerm, "count" | "typed">;

/** Weighs terms by how rare they are in the store, and corrects those that it does not hold. */
export function createScale(
  storage: Storage,
  { corrections }: { corrections: number },
): (terms: Term[]) => Promise<{ terms: WeighedTerm[]; total: number }> {
  const common = new Map<string, { share: number; total: number }>();

  async function count(terms: Term[]): Promise<{ total: number; counted: Counted[] }> {
    const forms = terms.flatMap((term) => term.forms);
    const unknown = forms.filter((form) => !common.has(form));
    const { total, counts } = await storage.frequencies(unknown);
    const found = new Map(unknown.map((form, index) => [form, counts[index] ?? 0]));
    const countOf = (form: string): number =>
      found.get(form) ?? (common.get(form)?.share ?? 0) * total;
    const counted = terms.map((term) => ({ ...term, count: Math.max(...term.forms.map(countOf)) }));
    for (const [form, held] of found) {
      if (held >= CACHED_FROM_COUNT) common.set(form, { share: held / total, total });
    }
    for (const form of forms) {
      if (Math.abs((common.get(form)?.total ?? total) / total - 1) > CACHE_DRIFT)
        common.delete(form);
    }
    return { total, counted };
  }

  async function correct(term: Counted): Promise<Counted> {
    const slips = slipsOf(term.text);
    if (slips.length === 0) return term;
    const { counts } = await storage.frequencies(slips);
    const most = Math.max(...counts);
    const best = slips[counts.indexOf(most)];
    if (most === 0 || !best) return term;
    return { ...wordTerm(best, term.weight * CORRECTION_WEIGHT), count: most, typed: term.text };
  }

  return async (terms) => {
    const { total, counted } = await count(terms);
    const absent = counted.filter((term) => term.count === 0 && term.stems && term.weight === 1);
    for (const term of absent.slice(0, corrections)) {
      counted[counted.indexOf(term)] = await correct(term);
    }
    const weighed = counted.map((term) => {
      const rarity = Math.log(1 + (total - term.count + 0.5) / (term.count + 0.5));
      const worth = term.count > 0 ? term.weight * rarity ** RARITY_POWER : 0;
      return { ...term, share: term.count / Math.max(1, total), worth };
    });
    return { terms: weighed, total };
  };
}
