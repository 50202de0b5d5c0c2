import type { BrainAPI, ExtensionDatabase } from "brain";
import type { Item } from "./block.ts";

export interface Injection {
  timestamp: number;
  tool?: string;
  project?: string;
  sessionId?: string;
  tokens: number;
  items: Item[];
  /** How many offers did not fit the budget. */
  leftOut: number;
}

const INJECTIONS_KEPT = 50;
const CONVERSATIONS_KEPT = 2000;
const SCHEMA = `
  CREATE TABLE given (session TEXT PRIMARY KEY, keys TEXT NOT NULL);
  CREATE TABLE injections (n INTEGER PRIMARY KEY, session TEXT, injection TEXT NOT NULL);`;

/** What each conversation has been given, and the latest blocks with their reasons. */
export class Ledger {
  private opened?: ExtensionDatabase;

  constructor(private readonly brain: Pick<BrainAPI, "db">) {}

  private get db(): ExtensionDatabase {
    if (!this.opened) this.brain.db.migrate([SCHEMA]);
    this.opened = this.brain.db;
    return this.opened;
  }

  /** Nothing for a conversation that has not asked before. */
  givenTo(session: string): Set<string> | undefined {
    const find = this.db.query<{ keys: string }, [string]>(
      "SELECT keys FROM given WHERE session = ?",
    );
    const row = find.get(session);
    return row ? new Set(JSON.parse(row.keys)) : undefined;
  }

  record(injection: Injection, start: boolean): void {
    const { sessionId = null, items } = injection;
    if (sessionId !== null && (start || items.length > 0)) {
      const earlier = start ? [] : (this.givenTo(sessionId) ?? []);
      const keys = JSON.stringify([...earlier, ...items.map(({ key }) => key)]);
      const { lastInsertRowid } = this.db.run("REPLACE INTO given VALUES (?, ?)", [
        sessionId,
        keys,
      ]);
      this.db.run("DELETE FROM given WHERE rowid <= ? - ?", [lastInsertRowid, CONVERSATIONS_KEPT]);
    }
    if (items.length === 0) return;
    const row = [sessionId, JSON.stringify(injection)];
    const { lastInsertRowid } = this.db.run("INSERT INTO injections VALUES (NULL, ?, ?)", row);
    this.db.run("DELETE FROM injections WHERE n <= ? - ?", [lastInsertRowid, INJECTIONS_KEPT]);
  }

  latest(session?: string): Injection | null {
    const find = this.db.query<{ injection: string }, [string | null]>(
      "SELECT injection FROM injections WHERE ?1 IS NULL OR session = ?1 ORDER BY n DESC LIMIT 1",
    );
    const row = find.get(session ?? null);
    return row && JSON.parse(row.injection);
  }

  /** Any of them may quote what is gone, and the write-ahead log holds copies. */
  dropTexts(): void {
    this.db.run("DELETE FROM injections; PRAGMA wal_checkpoint(TRUNCATE)");
  }
}
