/** Each folder of data or weights lists the records that went into it, and goes when one does. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { foldersOf } from "./folders.ts";
import { Runs } from "./runs.ts";
import type { Brain } from "./settings.ts";

const SOURCES = "sources.json";

export function writeSources(folder: string, examples: { sources: string[] }[]): void {
  const ids = new Set(examples.flatMap(({ sources }) => sources));
  writeFileSync(join(folder, SOURCES), JSON.stringify([...ids]));
}

function readSources(folder: string): string[] {
  const path = join(folder, SOURCES);
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : [];
}

/**
 * Goes by tombstones, not by the ids of `memory:forgotten`: those also name notes that were merely
 * merged or edited, and miss what was forgotten while the trainer was off.
 */
export async function dropForgotten(brain: Brain): Promise<void> {
  const folders = foldersOf(brain);
  if (!existsSync(folders.root)) return;
  const forgotten = new Set((await brain.storage.listTombstones()).map(({ id }) => id));
  if (forgotten.size === 0) return;
  const isTainted = (folder: string): boolean =>
    readSources(folder).some((id) => forgotten.has(id));

  for (const folder of [folders.export, folders.work].filter(isTainted)) {
    rmSync(folder, { recursive: true, force: true });
  }
  const runs = new Runs(brain);
  for (const { version, path } of runs.list()) {
    if (!path || !isTainted(path)) continue;
    runs.update(version, { state: "forgotten", reason: "It had learned from forgotten text." });
    rmSync(path, { recursive: true, force: true });
    runs.linkCurrent();
    brain.log.info(`Deleted adapter ${version}, which had learned from forgotten text.`);
  }
}

/** The runs, after catching up with crashes and with forgetting. */
export async function settledRuns(brain: Brain): Promise<Runs> {
  const runs = new Runs(brain);
  runs.recoverIfIdle();
  await dropForgotten(brain);
  return runs;
}

export async function resume(brain: Brain): Promise<void> {
  await dropForgotten(brain);
  // A backup holds the adapters, but not the link.
  if (existsSync(foldersOf(brain).adapters)) new Runs(brain).linkCurrent();
}
