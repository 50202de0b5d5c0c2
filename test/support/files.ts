import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = resolve(dirname(fileURLToPath(import.meta.url)), "../..");

/** Reference data that is not part of the project. Use with `test.skipIf(!hasShared)`. */
export const SHARED = join(ROOT, "../shared");
export const hasShared = existsSync(join(SHARED, "samples"));

/** Writes a file, by default under this test's HOME, and returns its path. */
export function write(path, content) {
  const full = resolve(process.env.HOME, path);
  mkdirSync(dirname(full), { recursive: true });
  writeFileSync(full, content);
  return full;
}

export function jsonLines(records) {
  return records.map((record) => `${JSON.stringify(record)}\n`).join("");
}

/** An interaction with defaults for all that a test does not care about. */
export function turn(id, fields = {}) {
  const defaults = { source: "test", timestamp: Date.UTC(2026, 0, 1), response: `answer ${id}` };
  return { id, prompt: `question ${id}`, ...defaults, ...fields };
}
