import type { Storage } from "brain";
import type { Recall } from "brain/kit";
import { load, PROMPT_WEIGHT, rarest } from "./candidates.ts";
import { byRank, weighCircumstances } from "./circumstances.ts";
import { createReader } from "./evidence.ts";
import { matcherOf } from "./matching.ts";
import { createScale } from "./rarity.ts";
import { relevanceOf } from "./relevance.ts";
import { snippetOf } from "./snippet.ts";
import { termsOf } from "./terms.ts";

const POSTINGS = 1200;
/** A query with no rarer word than this singles nothing out. */
const COMMONEST = 10_000;

/** The `recall` service: one look at the index, in the few milliseconds that a hook has. */
export function createGlance(storage: Storage): Recall["find"] {
  const weigh = createScale(storage, { corrections: 0 });
  return async (query, { filter, limit }) => {
    const { terms, total } = await weigh(termsOf(query));
    const held = terms.filter(({ count }) => count > 0 && count <= COMMONEST);
    const forms = rarest(held, POSTINGS).flatMap((term) => term.forms);
    const found = await storage.search({
      ...filter,
      terms: forms,
      limit,
      promptWeight: PROMPT_WEIGHT,
    });
    const records = await load(
      storage,
      found.map(({ id }) => id),
    );

    const matcher = matcherOf(terms);
    const pool = records.map(createReader(matcher, terms.length, records));
    const hits = relevanceOf(pool, terms, new Map());
    for (const hit of hits) weighCircumstances(hit, { now: Date.now(), periods: [] });
    const matches = hits.sort(byRank).map(({ record }) => {
      const counts = pool.find((evidence) => evidence.record === record)?.counts;
      const words = terms.map(({ text: word, weight, count }, term) => {
        return { word, weight, count, found: Boolean(counts?.[term]) };
      });
      return { record, words, excerpt: (text: string) => snippetOf([text], matcher) };
    });
    return { matches, total };
  };
}
