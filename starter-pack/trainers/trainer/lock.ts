import { Database } from "bun:sqlite";
import { join } from "node:path";
import { BrainError, codeOf } from "brain";
import { createFolder, foldersOf } from "./folders.ts";
import type { Brain } from "./settings.ts";

/** Long enough to outwait another process that only looks whether a run is under way. */
const PATIENCE_MS = 200;

/**
 * Takes the right to train and returns its release; `undefined` while a run has it. The operating
 * system holds it for SQLite, so it ends with its process, however that dies.
 */
export function tryLock(brain: Brain, waitMs = 0): (() => void) | undefined {
  const file = new Database(join(createFolder(foldersOf(brain).root), "lock"));
  try {
    file.run(`PRAGMA busy_timeout = ${waitMs}; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE`);
  } catch (error) {
    file.close();
    if (codeOf(error)?.startsWith("SQLITE_BUSY")) return undefined;
    throw error;
  }
  return () => file.close();
}

export async function exclusively<T>(brain: Brain, work: () => Promise<T>): Promise<T> {
  const release = tryLock(brain, PATIENCE_MS);
  if (!release) throw new BrainError('A training run is under way. See "brain train list".');
  try {
    return await work();
  } finally {
    release();
  }
}
