import type { State } from "brain";

/** What is known of one file. It holds no conversation text. */
export interface Cursor {
  /** The file as it was when it was read. Missing if it is to be tried again as it is. */
  stamp?: string;
  size: number;
  modifiedAt: number;
  readAt: number;
  position?: unknown;
  /** A hash of its latest turn, to tell whether a read brought anything. */
  latest?: string;
  /** How many times in a row it has grown and brought nothing. */
  barren?: number;
  /** The parts that were left out. */
  skipped?: string[];
  /** Why the last read failed. */
  error?: string;
}

const PREFIX = "cursor:";

/** The cursors of one harvester, held in memory and saved together. */
export class Cursors {
  private loaded?: Map<string, Cursor>;
  private readonly unsaved = new Set<string>();

  constructor(private readonly state: State) {}

  get all(): ReadonlyMap<string, Cursor> {
    return this.byPath();
  }

  /** `undefined` forgets the file. */
  set(path: string, cursor: Cursor | undefined): void {
    if (cursor) this.byPath().set(path, cursor);
    else this.byPath().delete(path);
    this.unsaved.add(path);
  }

  save(): void {
    if (this.unsaved.size === 0) return;
    this.state.setMany([...this.unsaved].map((path) => [PREFIX + path, this.all.get(path)]));
    this.unsaved.clear();
  }

  private byPath(): Map<string, Cursor> {
    this.loaded ??= new Map(
      this.state.entries<Cursor>(PREFIX).map(([key, cursor]) => [key.slice(PREFIX.length), cursor]),
    );
    return this.loaded;
  }
}
