import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
} from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { BrainError, type CommandContext, type Config, UsageError } from "../api/index.ts";
import { EMPTY_CONFIG, notSetUp, readConfig } from "../config/read.ts";
import type { Home } from "../home.ts";
import { CATALOG } from "../host/catalog.ts";
import { snapshot } from "../storage/sqlite/integrity.ts";
import { LEFT_OUT, pack } from "./archive.ts";
import { scratchFolder, stamp } from "./maintenance.ts";

const DATED = /^brain-\d{4}-[\dT-]+Z\.tar\.gz$/;

export interface Backup {
  file: string;
  bytes: number;
  /** Older backups that `keep` removed. */
  removed: string[];
}

/** Follows symlinks, as an archive of links would be of no use on another disk. */
function copyTree(from: string, to: string, skip: string[]): void {
  const stats = statSync(from, { throwIfNoEntry: false });
  if (!stats || /\.db-(wal|shm|journal)$/.test(from) || DATED.test(basename(from))) return;
  const real = realpathSync(from);
  if (skip.includes(real) || basename(from) === "node_modules") return;
  const isLiveDatabase = basename(dirname(from)) === "data" || existsSync(`${real}-wal`);
  if (stats.isFile()) (from.endsWith(".db") && isLiveDatabase ? snapshot : copyFileSync)(from, to);
  if (!stats.isDirectory()) return;
  mkdirSync(to, { recursive: true, mode: 0o700 });
  for (const name of readdirSync(from)) copyTree(join(from, name), join(to, name), [...skip, real]);
}

/** The folders of the person's own files that settings have moved out of the home, by extension. */
export function foldersElsewhere(home: Home, { settings }: Config): [string, string][] {
  return [...CATALOG].flatMap(([name, { folderSetting }]): [string, string][] => {
    const given: unknown = folderSetting && Reflect.get(Object(settings[name]), folderSetting);
    if (typeof given !== "string") return [];
    const folder = resolve(home.root, given.replace(/^~(?=\/|$)/, homedir()));
    return folder.startsWith(`${home.root}/`) ? [] : [[name, folder]];
  });
}

function configOf(home: Home, ctx: CommandContext): Config {
  try {
    return readConfig(home.config);
  } catch (error) {
    if (!(error instanceof BrainError)) throw error;
    ctx.warn(`Warning: ${error.message}`);
    return EMPTY_CONFIG;
  }
}

function prune(folder: string, keep: number): string[] {
  const dated = readdirSync(folder).filter((name) => DATED.test(name));
  const old = dated
    .sort()
    .slice(0, -keep)
    .map((name) => join(folder, name));
  for (const path of old) rmSync(path);
  return old;
}

export async function backup(
  home: Home,
  request: { file?: string; keep?: number },
  ctx: CommandContext,
): Promise<Backup> {
  if (!existsSync(home.config) && !existsSync(home.store)) throw notSetUp(home.config);
  const given = request.file === undefined ? home.backups : resolve(ctx.cwd, request.file);
  if (!request.file || request.file.endsWith("/"))
    mkdirSync(given, { recursive: true, mode: 0o700 });
  const isFolder = statSync(given, { throwIfNoEntry: false })?.isDirectory();
  if (request.keep && !isFolder) throw new UsageError("--keep goes with a folder, not a file.");
  if (!existsSync(dirname(given))) throw new BrainError(`There is no folder ${dirname(given)}.`);
  const file = isFolder ? join(given, `brain-${stamp()}.tar.gz`) : given;
  const skip = [home.root, home.cache, file].filter(existsSync).map((path) => realpathSync(path));
  if ([home.store, home.config].includes(file)) throw new UsageError(`${file} is brain's own.`);

  using scratch = scratchFolder(home);
  ctx.progress("Copying");
  const config = configOf(home, ctx);
  for (const name of readdirSync(home.root)) {
    if (LEFT_OUT.includes(name) || name.startsWith(basename(home.store))) continue;
    copyTree(join(home.root, name), join(scratch.path, name), skip);
  }
  for (const [name, folder] of foldersElsewhere(home, config)) {
    copyTree(folder, join(scratch.path, "elsewhere", name), skip);
  }
  // Last, so that no extension's own data is newer than the store that it was derived from.
  if (existsSync(home.store)) snapshot(home.store, join(scratch.path, basename(home.store)));
  for (const name of config.extensions) {
    const warning = CATALOG.get(name)?.warnOnBackup;
    if (warning) ctx.warn(`Warning: ${warning}`);
  }
  ctx.progress("Compressing");
  await pack(scratch.path, file);
  const removed = request.keep ? prune(given, request.keep) : [];
  return { file, bytes: statSync(file).size, removed };
}
