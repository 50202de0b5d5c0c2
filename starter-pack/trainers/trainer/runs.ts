/** The record of every run. Its version is also the name of its adapter's folder. */
import { existsSync, rmSync, symlinkSync } from "node:fs";
import { relative } from "node:path";
import { UsageError } from "brain";
import { foldersOf } from "./folders.ts";
import { tryLock } from "./lock.ts";
import type { Brain } from "./settings.ts";

export type State =
  "running" | "promoted" | "rejected" | "rolled-back" | "failed" | "interrupted" | "forgotten";

/** What `brain train list --json` prints, newest first. */
export interface Run {
  version: number;
  state: State;
  /** True of the newest promoted run whose adapter is there, and of no other. */
  current: boolean;
  model: string;
  /** Milliseconds since 1970. */
  startedAt: number;
  /** In seconds. */
  duration: number | null;
  examples: { train: number; heldOut: number; rules: number };
  /** On this run's held-out examples: of the base model, the adapter current then, and its own. */
  loss: { base: number | null; previous: number | null; adapter: number | null };
  /** Why it has this state, or what it is doing. */
  reason: string;
  /** The adapter's folder, while it is kept. */
  path: string | null;
}

type Stored = Omit<Run, "version" | "current" | "path">;

const MIGRATIONS = ["CREATE TABLE runs (version INTEGER PRIMARY KEY, run TEXT NOT NULL)"];

export class Runs {
  private readonly folders: ReturnType<typeof foldersOf>;

  constructor(private readonly brain: Brain) {
    brain.db.migrate(MIGRATIONS);
    this.folders = foldersOf(brain);
  }

  list(): Run[] {
    const rows = this.brain.db
      .query<{ version: number; run: string }, []>("SELECT * FROM runs ORDER BY version DESC")
      .all();
    const runs = rows.map(({ version, run }): Run => {
      const stored: Stored = JSON.parse(run);
      const path = this.folders.adapter(version);
      return { version, ...stored, current: false, path: existsSync(path) ? path : null };
    });
    const current = runs.find(({ state, path }) => state === "promoted" && path);
    if (current) current.current = true;
    return runs;
  }

  current(): Run | undefined {
    return this.list().find((run) => run.current);
  }

  get(version: number): Run {
    const run = this.list().find((run) => run.version === version);
    if (run) return run;
    throw new UsageError(`There is no version ${version}. See "brain train list".`);
  }

  begin(model: string, examples: Run["examples"]): number {
    const run: Stored = {
      state: "running",
      model,
      startedAt: Date.now(),
      duration: null,
      examples,
      loss: { base: null, previous: null, adapter: null },
      reason: "Starting",
    };
    const row = this.brain.db.run("INSERT INTO runs (run) VALUES (?)", [JSON.stringify(run)]);
    return Number(row.lastInsertRowid);
  }

  update(version: number, change: Partial<Stored>): void {
    const { current: _current, path: _path, version: _version, ...stored } = this.get(version);
    const run = JSON.stringify({ ...stored, ...change });
    this.brain.db.run("UPDATE runs SET run = ? WHERE version = ?", [run, version]);
  }

  /** Clears up after a run whose process died. Only for the holder of the lock. */
  recover(): void {
    for (const { version, state } of this.list()) {
      if (state !== "running") continue;
      rmSync(this.folders.adapter(version), { recursive: true, force: true });
      this.update(version, { state: "interrupted", reason: "brain ended during the run." });
    }
    rmSync(this.folders.work, { recursive: true, force: true });
  }

  recoverIfIdle(): void {
    if (!this.list().some(({ state }) => state === "running")) return;
    const release = tryLock(this.brain);
    try {
      if (release) this.recover();
    } finally {
      release?.();
    }
  }

  /** Deletes old adapters. Of those that were rejected, the newest stays for `train try`. */
  prune(): void {
    const kept = this.list().filter(({ path, current }) => path && !current);
    const rejected = kept.filter(({ state }) => state === "rejected");
    const earlier = kept.filter(({ state }) => state !== "rejected");
    for (const { version } of [...rejected.slice(1), ...earlier.slice(this.brain.settings.keep)]) {
      rmSync(this.folders.adapter(version), { recursive: true, force: true });
    }
  }

  linkCurrent(): void {
    const { root, current } = this.folders;
    const path = this.current()?.path;
    rmSync(current, { force: true });
    if (path) symlinkSync(relative(root, path), current);
  }
}
