// The nodes that a text or a turn is about. A node's id is `kind:name`.
import { posix } from "node:path";
import type { Interaction } from "brain";
import { asText } from "brain/kit";

const READ = 2000;
const LONGEST_NAME = 300;
const ERROR =
  /\b(?:[A-Z][A-Za-z]{1,40}(?:Error|Exception)|TS\d{4,5}|E0\d{3}|ERR_[A-Z_]{3,40}|SQLITE_[A-Z]{4,12}|SIG(?:SEGV|ABRT|BUS)|E(?:NOENT|ACCES|PERM|EXIST|PIPE|MFILE|NOSPC|NOMEM|NOTFOUND|TIMEDOUT|RESOLVE|ADDRINUSE|CONN[A-Z]{5,7}))\b/g;
const FILE =
  /(?<![\w./:\\-]|[*>}](?=\/))[\w./-]{1,200}\.(?:[cm]?[jt]sx?|py|rs|go|java|kt|swift|rb|php|cs|cpp|sql|sh|s?css|html|vue|svelte|md|json|ya?ml|toml)(?![\w/-])/g;
/** Next.js, Node.js and their like are no files. */
const PRODUCT = /^(?:node|next|nuxt|vue|react|express|three|chart|d3|nest)\.js$/i;

/** By project, the folders that it is checked out in, the longest first. */
export type Roots = ReadonlyMap<string, string[]>;

export function partsOf(id: string): { kind: string; name: string } {
  const colon = id.indexOf(":");
  return { kind: id.slice(0, Math.max(colon, 0)), name: id.slice(colon + 1) };
}

/** Metadata is anyone's JSON. */
function namesIn(list: unknown): string[] {
  return (Array.isArray(list) ? list : []).flatMap((item) => asText(item) || []);
}

/** Named from its project's root, so that worktrees and machines share one node. */
function fileName(
  given: string,
  { project, metadata }: Partial<Interaction>,
  roots: Roots,
): string {
  const path = given.replaceAll("\\", "/").replace(/^\.\//, "");
  if (!project) return path;
  const cwd = asText(metadata?.cwd)?.replaceAll("\\", "/");
  const isRelative = !/^(?:[a-z]:|~)?\//i.test(path);
  if (isRelative && !cwd) return `${project}/${path}`;
  const full = isRelative && cwd ? posix.join(cwd, path) : path;
  const folders = [...(roots.get(project) ?? []), ...(cwd ? [cwd] : [])];
  const root = folders.find((folder) => full.startsWith(`${folder}/`));
  return root ? project + full.slice(root.length) : full;
}

/** Its errors, files and tags. */
export function thingsOf(turn: Partial<Interaction>, roots: Roots): string[] {
  const prompt = turn.prompt?.slice(0, READ) ?? "";
  const text = `${prompt}\n${turn.response?.slice(0, READ) ?? ""}`;
  const touched = namesIn(turn.metadata?.files);
  // A prompt seldom gives a whole path, so it counts only where the log names no files.
  const mentioned = touched.length > 0 ? [] : (prompt.match(FILE) ?? []);
  const files = [...touched, ...mentioned.filter((name) => !PRODUCT.test(name))];
  const ids = [
    ...(text.match(ERROR) ?? []).map((name) => `error:${name}`),
    ...namesIn(turn.metadata?.tags).map((tag) => `tag:${tag.toLowerCase()}`),
    ...files.map((path) => `file:${fileName(path, turn, roots)}`),
  ];
  return [...new Set(ids)].filter((id) => id.length <= LONGEST_NAME);
}
