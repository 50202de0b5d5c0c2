// What `doctor` can check with no extension loaded, and so also when nothing else works.
import { existsSync, readdirSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import { BrainError, type Finding } from "../api/index.ts";
import { readConfig } from "../config/read.ts";
import type { Home } from "../home.ts";
import { damageOf, storeDamageOf } from "../storage/sqlite/integrity.ts";

export const FIX = "brain doctor --fix";
const SPARE_BYTES = 200e6;

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6).toLocaleString("en")} MB`;

/** An error of ours already says what to do, so it is the finding. */
function attempt(check: string, fix: string, work: () => Finding[]): Finding[] {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof BrainError)) throw error;
    return [{ check, level: "error", message: error.message, fix }];
  }
}

export function checkConfig(home: Home): Finding[] {
  const fix = existsSync(home.config) ? `Edit ${home.config}` : "brain init";
  return attempt("config", fix, () => {
    readConfig(home.config);
    return [{ check: "config", level: "ok", message: home.config }];
  });
}

/** Private paths that others have some right to. */
export function openPaths({ root, run, store, env }: Home): string[] {
  const isOpen = (path: string): boolean => existsSync(path) && (statSync(path).mode & 0o077) !== 0;
  return [root, run, store, env].filter(isOpen);
}

export function checkPermissions(home: Home): Finding[] {
  const check = "permissions";
  const open = openPaths(home);
  if (open.length === 0) return [{ check, level: "ok", message: "Only you can read the home" }];
  return [{ check, level: "error", message: `Others have access to ${open.join(", ")}`, fix: FIX }];
}

export function checkDisk(home: Home): Finding[] {
  const { bavail, bsize } = statfsSync(home.root);
  const free = bavail * bsize;
  // Forgetting and backing up each write a copy of the store.
  const needed = 2 * (statSync(home.store, { throwIfNoEntry: false })?.size ?? 0) + SPARE_BYTES;
  const message = `${megabytes(free)} free`;
  if (free >= needed) return [{ check: "disk", level: "ok", message }];
  const fix = `Free ${megabytes(needed - free)}. Old files in ${home.backups} can go`;
  return [{ check: "disk", level: "warning", message, fix }];
}

/** The damaged ones among extensions' own databases, by file name. */
export function damagedData(home: Home): string[] {
  const names = existsSync(home.data) ? readdirSync(home.data) : [];
  return names.filter((name) => name.endsWith(".db") && damageOf(join(home.data, name)));
}

export function checkStore(home: Home): Finding[] {
  const check = "store";
  if (!existsSync(home.store)) return [{ check, level: "ok", message: "Nothing is stored yet" }];
  return attempt(check, "Do as the message says", () => {
    const damage = storeDamageOf(home.store);
    const damaged = [
      ...(damage ? [`${home.store} is damaged: ${damage}`] : []),
      ...damagedData(home).map((name) => `${join(home.data, name)} is damaged`),
    ];
    const message = `Whole, ${megabytes(statSync(home.store).size)}`;
    if (damaged.length === 0) return [{ check, level: "ok", message }];
    return damaged.map((message) => ({ check, level: "error", message, fix: FIX }));
  });
}
