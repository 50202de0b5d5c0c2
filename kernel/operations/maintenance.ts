import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { BrainError } from "../api/index.ts";
import { startDaemon, stopDaemon, takeDaemonLock } from "../daemon/control.ts";
import { createHome, type Home } from "../home.ts";

/** The time as a file's name can hold it, in an order that sorts. */
export function stamp(): string {
  return new Date().toISOString().replace(/[:.]/g, "-");
}

/** A folder in the home, so that a rename out of it is atomic. It goes with its `using`. */
export function scratchFolder(home: Home): { path: string } & Disposable {
  createHome(home);
  const path = mkdtempSync(join(home.cache, "scratch-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

/** Moves those of `names` that exist, a database with its log. Returns the moved ones. */
export function moveAll(names: string[], from: string, to: string): string[] {
  const all = names.flatMap((name) => [name, `${name}-wal`, `${name}-shm`]);
  const present = [...new Set(all)].filter((name) => existsSync(join(from, name)));
  for (const name of present) {
    mkdirSync(dirname(join(to, name)), { recursive: true, mode: 0o700 });
    renameSync(join(from, name), join(to, name));
  }
  return present;
}

/** Stops the daemon, keeps any from starting during `work`, and starts it again if it ran. */
export async function withoutDaemon<T>(home: Home, work: () => T): Promise<T> {
  const wasRunning = await stopDaemon(home);
  const release = takeDaemonLock(home, 1000);
  if (!release) throw new BrainError("Something started the daemon again. Try once more.");
  try {
    return work();
  } finally {
    release();
    if (wasRunning) await startDaemon(home);
  }
}
