// The baseline: one FTS5 row an interaction, the query's words joined by OR, and default BM25.
import { Database } from "bun:sqlite";
import { corpusOf, type Found, type Scores, SETS, score } from "./sets.ts";

export interface PlainIndex extends Disposable {
  add(turns: { id: string; sessionId?: string; project?: string; text: string }[]): void;
  search(text: string, limit: number, project?: string): Found[];
}

export function plainIndex(path = ":memory:"): PlainIndex {
  const db = new Database(path);
  db.run(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
    CREATE TABLE turns (n INTEGER PRIMARY KEY, id TEXT UNIQUE, sessionId, project, text);
    CREATE VIRTUAL TABLE words USING fts5 (text, content = turns, tokenize = 'porter unicode61')`);
  const store = db.query("INSERT INTO turns VALUES (NULL, ?, ?, ?, ?)");
  const index = db.query("INSERT INTO words (rowid, text) VALUES (?, ?)");
  const everywhere = db.query<Found, [string, number]>(
    `SELECT id, sessionId FROM turns JOIN (
       SELECT rowid, bm25(words) AS score FROM words WHERE words MATCH ?1 ORDER BY score LIMIT ?2
     ) AS best ON n = best.rowid ORDER BY score`,
  );
  const inProject = db.query<Found, [string, number, string]>(
    `SELECT id, sessionId FROM words CROSS JOIN turns ON n = words.rowid
     WHERE words MATCH ?1 AND project = ?3 ORDER BY bm25(words) LIMIT ?2`,
  );
  return {
    add: db.transaction((turns: Parameters<PlainIndex["add"]>[0]) => {
      for (const { id, sessionId = null, project = null, text } of turns) {
        index.run(store.run(id, sessionId, project, text).lastInsertRowid, text);
      }
    }),
    search(text, limit, project) {
      const words = new Set(text.toLowerCase().match(/[\p{L}\p{N}]+/gu));
      const match = [...words].map((word) => `"${word}"`).join(" OR ");
      return project ? inProject.all(match, limit, project) : everywhere.all(match, limit);
    },
    [Symbol.dispose]: () => db.close(),
  };
}

export async function plainScores(): Promise<Scores> {
  const scores: Scores = {};
  for (const set of SETS) {
    using index = plainIndex();
    index.add(corpusOf(set).map((turn) => ({ ...turn, text: `${turn.prompt}\n${turn.response}` })));
    Object.assign(
      scores,
      await score(set, async ({ text, project }) => index.search(text, 50, project)),
    );
  }
  return scores;
}
