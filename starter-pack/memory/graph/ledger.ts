// This machine's record of what is linked already. All of it can be rebuilt from the store.
import type { BrainAPI, ExtensionDatabase, Filter, Interaction } from "brain";

const DAY = 86_400_000;

const SCHEMA = [
  `CREATE TABLE waiting (n INTEGER PRIMARY KEY AUTOINCREMENT, unit TEXT NOT NULL UNIQUE);
   CREATE TABLE linked (unit TEXT PRIMARY KEY, turns INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE rules (id TEXT PRIMARY KEY, version TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE edges (a TEXT, b TEXT, mass REAL NOT NULL, PRIMARY KEY (a, b)) WITHOUT ROWID;
   CREATE TABLE nodes (id TEXT PRIMARY KEY, mass REAL NOT NULL) WITHOUT ROWID;
   CREATE TABLE position (id INTEGER PRIMARY KEY, mark TEXT NOT NULL, after TEXT);`,
];

export function openLedger({ db }: Pick<BrainAPI, "db">): ExtensionDatabase {
  db.migrate(SCHEMA);
  return db;
}

/** What is linked in one go: a conversation, or one day's turns that belong to none. */
export function unitOf({ sessionId, timestamp }: Interaction): string {
  return sessionId === undefined ? `d${Math.floor(timestamp / DAY)}` : `c${sessionId}`;
}

export function filterOf(unit: string): Filter {
  if (unit.startsWith("c")) return { sessionId: unit.slice(1) };
  const since = Number(unit.slice(1)) * DAY;
  return { since, until: since + DAY - 1 };
}

/** It takes a new place in the queue, so that a pass that is reading it now cannot strike it off. */
export function enqueue(db: ExtensionDatabase, unit: string): void {
  db.query("REPLACE INTO waiting (unit) VALUES (?)").run(unit);
}

export function clearTotals(db: ExtensionDatabase): void {
  db.transaction(() => db.run("DELETE FROM edges; DELETE FROM nodes; DELETE FROM position"))();
}
