import type { Stored } from "./candidates.ts";
import { detailsOf, textsOf } from "./index-text.ts";
import type { Match, Matcher } from "./matching.ts";

/** What one record holds of the query. */
export interface Evidence {
  record: Stored;
  /** By term: how often it stands there, corrected for place and length. */
  counts: Float64Array;
  /** By term: more than 0 if it stands beside the query's next one. */
  pairs: Float64Array;
}

/** How far a long text's matches are discounted: 0 not at all, 1 in proportion. */
const LENGTH_DISCOUNT = 0.5;
const LEAST_ANSWER_WEIGHT = 0.3;
const DETAILS_WEIGHT = 0.3;
/** Characters between two words that still stand together, as in "user by id". */
const NEAR = 11;
/** Of a longer text only the best passage counts, so that a pasted log does not match everything. */
const PASSAGE = 3000;

function bestPassage(matches: Match[]): Match[] {
  const inside = new Map<number, number>();
  let best = { terms: 0, from: 0, to: 0 };
  let from = 0;
  matches.forEach(({ term, start }, to) => {
    inside.set(term, to);
    for (let first = matches[from]; first && start - first.start > PASSAGE; first = matches[from]) {
      if (inside.get(first.term) === from) inside.delete(first.term);
      from++;
    }
    if (inside.size >= best.terms) best = { terms: inside.size, from, to };
  });
  return matches.slice(best.from, best.to + 1);
}

/** Reads records for the query's terms. Lengths are judged against those of `typical`. */
export function createReader(
  matcher: Matcher,
  terms: number,
  typical: Stored[],
): (record: Stored) => Evidence {
  const meanLength = (side: 0 | 1): number => {
    const lengths = typical.map((record) => Math.min(textsOf(record)[side].length, PASSAGE));
    return Math.max(1, lengths.reduce((sum, length) => sum + length, 0) / (lengths.length || 1));
  };
  const [usualPrompt, usualAnswer] = [meanLength(0), meanLength(1)];
  // Where answers run longer than prompts, each of their words says less.
  const answerWeight = Math.min(1, Math.max(LEAST_ANSWER_WEIGHT, usualPrompt / usualAnswer));

  return (record) => {
    const counts = new Float64Array(terms);
    const pairs = new Float64Array(terms);
    function read(text: string, weight: number, usualLength = text.length): void {
      if (!text) return;
      const all = matcher(text.normalize("NFC"));
      const each = weight / (1 - LENGTH_DISCOUNT + (LENGTH_DISCOUNT * text.length) / usualLength);
      const matches = text.length > PASSAGE ? bestPassage(all) : all;
      matches.forEach(({ term, end }, index) => {
        counts[term] = (counts[term] ?? 0) + each;
        for (const next of matches.slice(index + 1, index + 4)) {
          if (Math.abs(next.term - term) !== 1 || next.start - end > NEAR) continue;
          const first = Math.min(term, next.term);
          pairs[first] = Math.max(pairs[first] ?? 0, Math.sqrt(weight));
        }
      });
    }
    const [prompt, response] = textsOf(record);
    read(prompt, 1, usualPrompt);
    read(response, answerWeight, usualAnswer);
    read(detailsOf(record), DETAILS_WEIGHT);
    return { record, counts, pairs };
  };
}
