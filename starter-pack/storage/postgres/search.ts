import type { Candidate, StorageBackend } from "brain";
import { conditionsOf } from "./filter.ts";
import { ANY, markOf, queryOf } from "./lexemes.ts";
import type { Query } from "./pool.ts";

/** A search mostly follows a question about the frequencies of its terms. */
const REUSED_MS = 2000;
/** How much a long record's score is lowered. */
const LENGTH_EFFECT = 0.4;

type CandidateRow = Omit<Candidate, "sessionId" | "project"> & {
  sessionId: string | null;
  project: string | null;
};

export function searchOf(query: Query) {
  let latest = { counts: new Map<string, number>(), at: 0 };

  /** How many records there are, and how many each of `queries` matches. */
  async function count(queries: string[], reuse: boolean): Promise<number[]> {
    if (performance.now() - latest.at > REUSED_MS) {
      latest = { counts: new Map(), at: performance.now() };
    }
    const { counts } = latest;
    const all = [ANY, ...queries];
    const asked = [...new Set(all)].filter((one) => !reuse || !counts.has(one));
    const sql = "SELECT brain.frequencies($1::text[]::tsquery[]) AS held";
    const rows = asked.length > 0 ? await query<{ held: number }>(sql, [asked]) : [];
    for (const [index, one] of asked.entries()) counts.set(one, rows[index]?.held ?? 0);
    // An estimate can overshoot an exact total.
    return all.map((one) => Math.min(counts.get(one) ?? 0, counts.get(ANY) ?? 0));
  }

  /** PostgreSQL's rank knows nothing of rarity, so each term is weighed by that, as in BM25. */
  async function worthsOf(queries: string[]): Promise<number[]> {
    const [total = 0, ...counts] = await count(queries, true);
    return counts.map((held) => Math.log(1 + (total - held + 0.5) / (held + 0.5)));
  }

  return {
    async frequencies(terms) {
      // No record holds a lone space, which stands in for a term without words.
      const queries = terms.map((term) => queryOf(term)?.query ?? "' '");
      const [total = 0, ...counts] = await count(queries, false);
      return { total, counts };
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
      // A repeat adds less in ts_rank than in BM25, whose ceiling the root stands in for.
      const boost = Math.max(promptWeight, 0) ** 0.4;
      const [other, prompt] = boost > 1 ? [1 / boost, 1] : [1, boost];
      const rows = await query<CandidateRow>(
        `SELECT shown_id AS id, kind, time AS timestamp, shown_session AS "sessionId",
           shown_project AS project,
           score / (${1 - LENGTH_EFFECT} + ${LENGTH_EFFECT} * length / (avg(length) OVER () + 1))::float8
             AS score
         FROM brain.matches(
           ${where.bind(terms.map((term) => [term.query, ...scope].join(" & ")))}::text[]::tsquery[],
           ${where.bind(terms.map((term) => term.word))}::text[]::tsquery[],
           ${where.bind(worths)}::float8[], ${where.bind([other, other, other, prompt])}::real[])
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
