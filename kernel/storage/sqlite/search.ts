import type { Database } from "bun:sqlite";
import type { Candidate, SearchQuery } from "../../api/index.ts";
import { conditionsOf } from "./filter.ts";

/** In double quotes FTS5 takes anything as words, never as syntax. */
function phrase(term: string): string {
  return `"${term.toWellFormed().replaceAll("\0", " ").replaceAll('"', '""')}"`;
}

type CandidateRow = Omit<Candidate, "sessionId" | "project"> & {
  sessionId: string | null;
  project: string | null;
};

export function search(db: Database, query: SearchQuery): Candidate[] {
  if (query.terms.length === 0) return [];
  const match = query.terms.map(phrase).join(query.all ? " AND " : " OR ");
  const { sql, values } = conditionsOf(query);
  const rows = db
    .query<CandidateRow, (string | number)[]>(
      `SELECT id, kind, timestamp, session AS sessionId, project, -bm25(words) AS score
       FROM words CROSS JOIN items ON items.n = words.rowid
       WHERE ${["words MATCH ?", ...sql].join(" AND ")} ORDER BY score DESC, n DESC LIMIT ?`,
    )
    .all(match, ...values, query.limit);
  return rows.map((row) => ({
    ...row,
    sessionId: row.sessionId ?? undefined,
    project: row.project ?? undefined,
  }));
}

export function frequencies(db: Database, terms: string[]): { total: number; counts: number[] } {
  const all = db.query<{ n: number }, []>("SELECT count(*) AS n FROM items");
  const some = db.query<{ n: number }, [string]>(
    "SELECT count(*) AS n FROM words WHERE words MATCH ?",
  );
  return { total: all.get()?.n ?? 0, counts: terms.map((term) => some.get(phrase(term))?.n ?? 0) };
}
