import { Database } from "bun:sqlite";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { BrainError, type ExtensionDatabase, UnavailableError } from "../api/index.ts";
import type { Home } from "../home.ts";
import { connect, migrate, useWal } from "../storage/sqlite/connection.ts";
import type { Instance } from "./instance.ts";

/** A file of its own: SQLite has one writer a file, so an open transaction blocks nobody else. */
export function openOwnDatabase(home: Home, instance: Instance): ExtensionDatabase {
  mkdirSync(home.data, { recursive: true, mode: 0o700 });
  const db = connect(join(home.data, `${instance.name}.db`));
  useWal(db);
  db.run("PRAGMA synchronous = NORMAL");
  db.run("PRAGMA secure_delete = ON");
  instance.afterDispose(() => {
    try {
      if (db.inTransaction) instance.log.warn("It left a transaction open, which was rolled back.");
    } catch {
      // The extension closed it already.
    }
    db.close();
  });
  return Object.assign(db, { migrate: (steps: readonly string[]) => migrate(db, steps) });
}

/** Rows that extensions deleted stay in their write-ahead logs until those are emptied. */
export function purgeOwnDatabases(home: Home): void {
  const names = existsSync(home.data) ? readdirSync(home.data) : [];
  const busy: string[] = [];
  for (const name of names.filter(
    (name) => name.endsWith(".db") && names.includes(`${name}-wal`),
  )) {
    using db = new Database(join(home.data, name));
    db.run("PRAGMA busy_timeout = 1000");
    const result = db.query<{ busy: number }, []>("PRAGMA wal_checkpoint(TRUNCATE)").get();
    if (result?.busy) busy.push(db.filename);
  }
  if (busy.length === 0) return;
  throw new UnavailableError(
    `The text is removed, but a copy may remain in the write-ahead log of ${busy.join(" and ")}, ` +
      'which is in use. Close any program that reads it, then run "brain daemon stop".',
  );
}

/** Called in the extension's scope, which closes it. */
export function openForeignDatabase(path: string, readonly: boolean): Database {
  if (!existsSync(path)) throw new BrainError(`There is no database at ${path}.`);
  const db = new Database(path, readonly ? { readonly } : { readwrite: true });
  db.run("PRAGMA busy_timeout = 1000");
  return db;
}
