import type { Database } from "bun:sqlite";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { asObject, asObjects, parseJson, withDatabase, workspaceFolder } from "brain/kit";

// A conversation is kept without a folder where none can be found, so failures here are not errors.

const workspaces = new Map<string, { stamp: string; links: [id: string, folder: string][] }>();

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function composersIn(db: Database): string[] {
  const row = db
    .query<{ text: string }, []>(
      "SELECT CAST(value AS TEXT) AS text FROM ItemTable WHERE key = 'composer.composerData'",
    )
    .get();
  const { allComposers, selectedComposerIds } = asObject(parseJson(row?.text));
  const ids = [asObjects(allComposers).map((one) => one.composerId), selectedComposerIds];
  return ids.flat().filter((id) => typeof id === "string");
}

async function linksOf(storage: string): Promise<[id: string, folder: string][]> {
  const path = join(storage, "state.vscdb");
  const stamp = [path, `${path}-wal`]
    .map((file) => statSync(file, { throwIfNoEntry: false }))
    .map((stats) => `${stats?.size}:${stats?.mtimeMs}`)
    .join();
  const known = workspaces.get(storage);
  if (known?.stamp === stamp) return known.links;
  const folder = workspaceFolder(storage);
  if (!folder) return [];
  const ids = await withDatabase(path, composersIn);
  const links = ids.map((id): [string, string] => [id, folder]);
  workspaces.set(storage, { stamp, links });
  return links;
}

/** Folders by conversation. Before 3.12 only each workspace's own database has the link. */
export async function linkedFolders(database: string): Promise<Map<string, string>> {
  const root = join(database, "../../workspaceStorage");
  const folders = new Map<string, string>();
  for (const name of namesIn(root)) {
    const links = await linksOf(join(root, name)).catch(() => []);
    for (const [id, folder] of links) folders.set(id, folder);
  }
  return folders;
}

function slugOf(name: string): string {
  return name.replace(/[^a-z0-9]+/gi, "-").replace(/^-|-$/g, "");
}

function descend(folder: string, slug: string): string | undefined {
  for (const name of namesIn(folder)) {
    const head = slugOf(name);
    if (head === slug) return join(folder, name);
    if (!slug.startsWith(`${head}-`)) continue;
    const found = descend(join(folder, name), slug.slice(head.length + 1));
    if (found) return found;
  }
  return undefined;
}

/** Transcripts are filed under a path with dashes for separators. Only the disk can undo that. */
export function folderNamed(project: string): string | undefined {
  const slug = slugOf(project);
  if (!slug) return undefined;
  return process.platform === "win32"
    ? descend(`${slug[0]}:\\`, slug.slice(2))
    : descend("/", slug);
}
