// A page's file: front matter, a body, and a seal that tells brain's lines from the person's.
import { asObject, type JsonObject, stableId } from "brain/kit";
import { Document, isMap, parseDocument } from "yaml";

const FRONT_MATTER = /^---\n((?:.*\n)*?)---(?:\n|$)/;
const SEAL = /^<!-- brain:wiki (\w+)((?: \w+)*) -->$/;

/**
 * It holds a hash of each line and property that was last compiled. Being in the file, it is
 * replaced in the same step as they are, and goes wherever the vault is synced.
 */
export interface Seal {
  /** Which page it is. A copy of the file, or one that was moved, is the person's. */
  page: string;
  hashes: string[];
}

export interface PageFile {
  /** As written, without the dashes. */
  frontMatter?: string;
  /** Empty if the front matter is not valid. */
  properties: JsonObject;
  /** Up to the seal. */
  lines: string[];
  seal?: Seal;
  /** After the seal. */
  tail: string[];
}

export const hashOf = (text: string): string => stableId(text).slice(0, 8);

/** Of a name from `numberedName` only the ending counts, so that a new title is the same page. */
export function identityOf(path: string): string {
  return hashOf(path.replace(/\/[^/]*(--[\da-f]{8}\.md)$/, "/$1"));
}

/** Each line's hash, and "" for a blank one. A repeated line gets another each time. */
export function hashesOf(lines: string[]): string[] {
  const seen = new Map<string, number>();
  return lines.map((line) => {
    const text = line.trim();
    const round = seen.get(text) ?? 0;
    seen.set(text, round + 1);
    return text && hashOf(`${round} ${text}`);
  });
}

export const propertyHash = (key: string, value: unknown): string =>
  hashOf(JSON.stringify([key, value]));

/** For editing in place, with its comments. Nothing, if it is not a valid mapping. */
export function documentOf(frontMatter = ""): Document | undefined {
  if (!frontMatter.trim()) return new Document({});
  const document = parseDocument(frontMatter);
  return document.errors.length === 0 && isMap(document.contents) ? document : undefined;
}

function propertiesOf(frontMatter?: string): JsonObject {
  try {
    return asObject(documentOf(frontMatter)?.toJS()) ?? {};
  } catch {
    // An alias without its anchor only shows here. Such front matter is left as it is.
    return {};
  }
}

export function parse(source: string): PageFile {
  const text = source.replaceAll("\r\n", "\n");
  const [head = "", frontMatter] = FRONT_MATTER.exec(text) ?? [];
  const lines = text.slice(head.length).split("\n");
  const properties = propertiesOf(frontMatter);
  const at = lines.findLastIndex((line) => SEAL.test(line.trim()));
  if (at < 0) return { frontMatter, properties, lines, tail: [] };
  const [, page = "", hashes = ""] = SEAL.exec(lines[at]?.trim() ?? "") ?? [];
  const seal = { page, hashes: hashes.split(" ").filter(Boolean) };
  return { frontMatter, properties, lines: lines.slice(0, at), seal, tail: lines.slice(at + 1) };
}

export function print({ frontMatter, lines, seal, tail }: Omit<PageFile, "properties">): string {
  const trimmed = (some: string[]): string => some.join("\n").replace(/^\n+/, "").trimEnd();
  const blocks = [
    frontMatter && `---\n${frontMatter}---`,
    trimmed(lines),
    seal && `<!-- brain:wiki ${[seal.page, ...seal.hashes].join(" ")} -->`,
    trimmed(tail),
  ].filter(Boolean);
  return blocks.length > 0 ? `${blocks.join("\n\n")}\n` : "";
}

/** The lines that the person wrote or changed. */
export function ownLines({ lines, seal, tail }: PageFile): string[] {
  const compiled = new Set(seal?.hashes);
  const hashes = hashesOf(lines);
  return [...lines.filter((_, at) => !compiled.has(hashes[at] ?? "")), ...tail];
}

export function sourcesOf({ properties: { sources }, seal }: PageFile): string[] {
  return seal && Array.isArray(sources) ? sources.map(String) : [];
}
