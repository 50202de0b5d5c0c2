import { basename, dirname, join } from "node:path";
import type { BrainAPI } from "brain";
import { asObject, parseJson } from "brain/kit";

const HASH = /^[\da-f]{64}$/;
const MAX_DEPTH = 32;

/** These files are hints, and a session is read without them. */
function hint(...path: string[]): Promise<string> {
  return Bun.file(join(...path))
    .text()
    .catch(() => "");
}

function foldersAbove(file: string): string[] {
  const separator = file.startsWith("/") ? "/" : "\\";
  const names = file.split(separator, MAX_DEPTH);
  return names.map((_, depth) => names.slice(0, depth).join(separator));
}

/**
 * The folder that a session was held in. Its log is filed under a short name, or in older versions
 * under a hash of the path, which can only be compared with paths from elsewhere.
 */
export async function folderOf(
  log: string,
  touched: string[],
  storage: BrainAPI["storage"],
): Promise<string | undefined> {
  const project = dirname(dirname(log));
  const name = basename(project);
  const marked = (await hint(project, ".project_root")).trim();
  if (marked) return marked;

  const names = asObject(asObject(parseJson(await hint(project, "../../projects.json"))).projects);
  const listed = Object.keys(names);
  if (!HASH.test(name)) return listed.find((folder) => names[folder] === name);

  const matches = (folder: string): boolean => Bun.SHA256.hash(folder, "hex") === name;
  const nearby = [...new Set([...listed, ...touched.flatMap(foldersAbove)])].find(matches);
  if (nearby) return nearby;
  const aliases = await storage.listAliases();
  return aliases.map((alias) => alias.replace(/^(root|folder):/, "")).find(matches);
}
