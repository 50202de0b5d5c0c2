import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Brain } from "./settings.ts";

/** Where the trainer keeps its files. Asking creates nothing. */
export function foldersOf({ home, extensionName }: Brain) {
  const root = join(home, "data", extensionName);
  return {
    root,
    export: join(root, "export"),
    /** The data and the unfinished adapter of the run that is under way. */
    work: join(root, "work"),
    adapters: join(root, "adapters"),
    adapter: (version: number): string => join(root, "adapters", String(version)),
    /** A link to the current adapter, for other programs. */
    current: join(root, "current"),
    // These can be installed again, so they stay out of backups.
    python: join(home, "cache", extensionName, "python"),
    uv: join(home, "cache", extensionName, "uv"),
  };
}

export function createFolder(path: string): string {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  return path;
}
