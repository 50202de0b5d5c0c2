import type { Candidate, StorageBackend } from "brain";
import { conditionsOf } from "./filter.ts";
import { markOf, queryOf } from "./lexemes.ts";
import type { Query } from "./pool.ts";

/** A search mostly follows a question about the frequencies of its terms. */
const REUSED_MS = 2000;

type CandidateRow = Omit<Candidate, "sessionId" | "project"> & {
  sessionId: string | null;
  project: string | null;
};

export function searchOf(query: Query) {
  let latest = { counts: new Map<string, number>(), total: 0, at: -Infinity };

  /** How many records there are, and how many each of `queries` matches. */
  async function count(queries: string[], reuse: boolean) {
    const fresh = performance.now() - latest.at < REUSED_MS;
    const known = fresh ? latest : { counts: new Map(), total: 0, at: performance.now() };
    const asked = [...new Set(queries)].filter((one) => !reuse || !known.counts.has(one));
    if (asked.length > 0 || !reuse) {
      const [row] = await query<{ total: number; counts: number[] }>(
        `SELECT brain.total(), ARRAY(SELECT brain.frequencies($1::text[]::tsquery[])) AS counts`,
        [asked],
      );
      for (const [index, one] of asked.entries()) known.counts.set(one, row?.counts[index]);
      latest = { ...known, total: row?.total ?? 0 };
    }
    const { total } = latest;
    // An estimate can overshoot the total.
    return {
      total,
      counts: queries.map((one) => Math.min(known.counts.get(one) ?? 0, total)),
    } as const;
  }

  /** PostgreSQL's rank knows nothing of rarity, so each term is weighed by that, as in BM25. */
  async function worthsOf(queries: string[]): Promise<number[]> {
    const { total, counts } = await count(queries, true);
    return counts.map((held) => Math.log(1 + (total - held + 0.5) / (held + 0.5)));
  }

  return {
    async frequencies(terms) {
      // No record holds a lone space, which stands in for a term without words.
      const queries = terms.map((term) => queryOf(term)?.query ?? "' '");
      return count(queries, false);
    },

    async search(request) {
      const { promptWeight = 1, limit } = request;
      const required = (request.required ?? []).flatMap((term) => queryOf(term) ?? []);
      const byTime = request.terms.length === 0;
      const terms = byTime ? required.slice(0, 1) : request.terms.flatMap((t) => queryOf(t) ?? []);
      if (terms.length === 0) return [];
      const [where, worths] = await Promise.all([
        conditionsOf(query, request),
        worthsOf(terms.map((term) => term.query)),
      ]);
      const projects = where.projects && [
        ...where.projects,
        ...(request.unassigned ? [undefined] : []),
      ];
      const scope = [
        ...required.map((term) => term.query),
        ...(projects ? [`(${projects.map(markOf).join(" | ")})`] : []),
      ];
      // In BM25, three matches are worth about one and a half. ts_rank takes weights up to 1.
      const boost = Math.max(promptWeight, 0) ** 0.4;
      const [other, prompt] = boost > 1 ? [1 / boost, 1] : [1, boost];
      const rows = await query<CandidateRow>(
        `SELECT shown_id AS id, kind, time AS timestamp, shown_session AS "sessionId",
           shown_project AS project, score
         FROM brain.matches(
           ${where.bind(terms.map((term) => [term.query, ...scope].join(" & ")))}::text[]::tsquery[],
           ${where.bind(terms.map((term) => term.word))}::text[]::tsquery[],
           ${where.bind(worths)}::float8[], ${where.bind([other, other, other, prompt])}::real[],
           ${where.bind(where.isEmpty && !byTime ? limit : null)})
         WHERE ${where.sql}
         ORDER BY ${byTime ? "timestamp" : "score"} DESC, n DESC LIMIT ${where.bind(limit)}`,
        where.values,
      );
      return rows.map((row) => ({
        ...row,
        sessionId: row.sessionId ?? undefined,
        project: row.project ?? undefined,
      }));
    },
  } satisfies Partial<StorageBackend>;
}
