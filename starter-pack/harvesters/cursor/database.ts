import type { Database } from "bun:sqlite";
import { BrainError, type State, toTimestamp } from "brain";
import { asObject, columnsOf, type Log, pathOfUri } from "brain/kit";
import { readComposer, valueAt } from "./composer.ts";
import { linkedFolders } from "./folders.ts";

/** What is kept of a conversation, so that it need not be opened again. */
interface Summary {
  stamp: string;
  createdAt: number;
  updatedAt: number;
  subagents?: string[];
  cwd?: string;
}

export interface Position {
  /** A row that is added or replaced gets a higher number than this. */
  lastRow: number;
  composers: Record<string, Summary>;
}

// A row can also change in place and keep its size, so the latest conversations get another look.
const RECENT = 5;

/** Each conversation's row number and size, which SQLite knows without reading the value. */
function stampsOf(db: Database): { id: string; stamp: string }[] {
  const has = db.query("SELECT 1 FROM pragma_function_list WHERE name = 'octet_length'").get();
  const size = has ? "octet_length(value)" : "length(value)";
  return db
    .query<{ id: string; stamp: string }, []>(
      `SELECT substr(key, 14) AS id, rowid || ':' || ${size} AS stamp FROM cursorDiskKV
       WHERE key > 'composerData:' AND key < 'composerData;' AND value IS NOT NULL`,
    )
    .all();
}

function withBubblesAfter(db: Database, row: number): string[] {
  const query = db.query<{ key: string }, [number]>(
    "SELECT key FROM cursorDiskKV WHERE rowid > ? AND substr(key, 1, 9) = 'bubbleId:'",
  );
  return query.all(row).map(({ key }) => key.split(":")[1] ?? "");
}

function summarize(db: Database, id: string, stamp: string, log: Log): Summary {
  const damaged = (): void => log.skip(`conversation ${id} is not valid JSON`);
  const composer = valueAt(db, `composerData:${id}`, damaged);
  const createdAt = toTimestamp(composer.createdAt) ?? 0;
  const subagents = [composer.subComposerIds, composer.subagentComposerIds]
    .flat()
    .filter((child) => typeof child === "string");
  return {
    stamp,
    createdAt,
    updatedAt: toTimestamp(composer.lastUpdatedAt) ?? createdAt,
    subagents: subagents.length > 0 ? subagents : undefined,
    cwd: pathOfUri(asObject(composer.workspaceIdentifier).uri),
  };
}

/** The file can hold gigabytes, so only the conversations that changed are opened. */
export async function readDatabase(
  db: Database,
  log: Log,
  saved: Position | undefined,
  state: State,
): Promise<Position> {
  if (columnsOf(db, "cursorDiskKV").size === 0) {
    throw new BrainError('it has no table "cursorDiskKV"');
  }
  const newest = db.query<{ row: number | null }, []>("SELECT max(rowid) AS row FROM cursorDiskKV");
  const lastRow = newest.get()?.row ?? 0;
  const changed = new Set(saved ? withBubblesAfter(db, saved.lastRow) : []);
  const folders = await linkedFolders(log.path);
  const composers: [id: string, summary: Summary][] = [];
  for (const { id, stamp } of stampsOf(db)) {
    const before = saved?.composers[id];
    const summary = before?.stamp === stamp ? before : summarize(db, id, stamp, log);
    const cwd = summary.cwd ?? before?.cwd ?? folders.get(id);
    if (summary !== before || cwd !== before.cwd) changed.add(id);
    composers.push([id, { ...summary, cwd }]);
    await log.pause();
  }

  const subagents = new Set(composers.flatMap(([, summary]) => summary.subagents ?? []));
  const own = composers.filter(([id]) => !subagents.has(id));
  const latest = own.toSorted(([, a], [, b]) => b.updatedAt - a.updatedAt).slice(0, RECENT);
  const recent = new Set(latest.map(([id]) => id));
  // Oldest first, so that a turn belongs to its own conversation and not to a copy.
  for (const [id, { cwd }] of own.toSorted(([, a], [, b]) => a.createdAt - b.createdAt)) {
    if (!changed.has(id) && !recent.has(id)) continue;
    readComposer(db, { id, cwd, lastTurnOnly: !changed.has(id) }, log, state);
    await log.pause();
  }
  return { lastRow, composers: Object.fromEntries(composers) };
}
