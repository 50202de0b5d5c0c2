import * as fs from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { type BrainAPI, BrainError, codeOf, decodeText, messageOf } from "brain";

export const SHELVES = ["", "daily", "world"];
const ATTEMPTS = 5;

/** The folder of notes. A file is named by its path in it, such as `world/people.md`. */
export class Folder {
  constructor(
    readonly root: string,
    private readonly brain: Pick<BrainAPI, "db">,
  ) {}

  list(): string[] {
    return SHELVES.flatMap((shelf) => {
      const path = join(this.root, shelf);
      if (!fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [];
      const names = fs.readdirSync(path).filter((name) => /^[^.].*\.md$/.test(name));
      return names.sort().map((name) => (shelf ? `${shelf}/${name}` : name));
    });
  }

  /** Changes whenever the file does. */
  stamp(file: string): { version: string; modifiedAt: number } {
    const stats = fs.statSync(this.locate(file), { throwIfNoEntry: false });
    const version = stats ? `${stats.ino}/${stats.size}/${stats.ctimeMs}` : "gone";
    return { version, modifiedAt: Math.floor(stats?.mtimeMs ?? 0) };
  }

  /** A file that is not there is empty. */
  read(file: string): string {
    const path = this.locate(file);
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    if (stats && !stats.isFile()) throw new BrainError(`${path} is not a file. Move it away.`);
    return stats ? decodeText(fs.readFileSync(path), path) : "";
  }

  /** Replaces a file in one step. If an editor saves it meanwhile, `change` runs again on that. */
  update(file: string, change: (text: string) => string): void {
    // The transaction is a lock against other brain processes, which ends even on a crash.
    const locked = this.brain.db.transaction(() => {
      fs.mkdirSync(this.root, { recursive: true, mode: 0o700 });
      for (let attempt = 0; attempt < ATTEMPTS; attempt++) if (this.tryUpdate(file, change)) return;
      throw new BrainError(`${join(this.root, file)} keeps changing. Try again in a moment.`);
    });
    try {
      locked.immediate();
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      throw new BrainError(`Cannot write ${join(this.root, file)}: ${messageOf(error)}`);
    }
  }

  private tryUpdate(file: string, change: (text: string) => string): boolean {
    const path = this.locate(file);
    const before = this.read(file);
    const after = change(before);
    if (after === before) return true;
    fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const draft = join(dirname(path), `.${crypto.randomUUID()}.tmp`);
    const mode = fs.statSync(path, { throwIfNoEntry: false })?.mode ?? 0o600;
    try {
      fs.writeFileSync(draft, after, { flag: "wx", mode, flush: true });
      if (this.read(file) !== before) return false;
      fs.renameSync(draft, path);
      return true;
    } finally {
      fs.rmSync(draft, { force: true });
    }
  }

  /** The folder itself may be a symbolic link. One inside it may not lead out of it. */
  private locate(file: string): string {
    const path = join(this.root, file);
    if (!fs.existsSync(this.root)) return path;
    const real = realPathOf(path);
    if (real?.startsWith(fs.realpathSync(this.root) + sep)) return real;
    throw new BrainError(`${path} leads out of the notes folder. Remove the symbolic link.`);
  }
}

/** Also of what is yet to be made; but not of a link that leads nowhere. */
function realPathOf(path: string): string | undefined {
  if (fs.existsSync(path)) return fs.realpathSync(path);
  if (fs.lstatSync(path, { throwIfNoEntry: false })) return undefined;
  const parent = realPathOf(dirname(path));
  return parent && join(parent, basename(path));
}
