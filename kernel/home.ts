import { chmodSync, existsSync, mkdirSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The folder of the installed package. */
export const INSTALL = resolve(dirname(fileURLToPath(import.meta.url)), "..");

export type Home = ReturnType<typeof homeAt>;

export function homeAt(folder: string = process.env.BRAIN_HOME || join(homedir(), ".brain")) {
  const root = resolve(folder);
  return {
    root,
    config: join(root, "config.json"),
    store: join(root, "brain.db"),
    env: join(root, "env"),
    extensions: join(root, "extensions"),
    data: join(root, "data"),
    backups: join(root, "backups"),
    bin: join(root, "bin"),
    launcher: join(root, "bin", "brain"),
    cache: join(root, "cache"),
    logs: join(root, "logs"),
    log: join(root, "logs", "brain.log"),
    run: join(root, "run"),
    pid: join(root, "run", "daemon.pid"),
    release: join(root, "run", "release.json"),
    waking: join(root, "run", "waking"),
    stalled: join(root, "run", "stalled"),
  } as const;
}

export function createHome(home: Home): void {
  const { root, extensions, bin, cache, logs, run } = home;
  for (const folder of [root, extensions, bin, cache, logs, run]) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  chmodSync(root, 0o700);
  chmodSync(run, 0o700);
}

/** Readers see the old content or the new, never a part. A symlink stays a symlink. */
export function writeAtomically(path: string, content: string, mode = 0o600): void {
  const target = existsSync(path) ? realpathSync(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  writeFileSync(draft, content, { mode });
  renameSync(draft, target);
}
