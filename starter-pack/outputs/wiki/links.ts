// The vault as lint sees it: pages, and where their links lead.
import { posix } from "node:path";
import { unescape as unescapeUrl } from "node:querystring";
import { messageOf } from "brain";
import { ownLines, type PageFile, parse } from "./file.ts";
import type { Vault } from "./vault.ts";

export interface Note {
  path: string;
  file: PageFile;
  title: string;
  /** `to` is missing if no file has that name. */
  links: { target: string; to?: string }[];
  /** What the person wrote on it, without code and links. */
  ownText: string;
}

const CODE = /^ *(```|~~~)[\s\S]*?^ *\1|`[^`\n]+`/gm;
const WIKI_LINK = /(?<!\\)\[\[([^[\]\n]+)\]\]/g;
const MARKDOWN_LINK = /(?<!\\)\[[^[\]\n]*(?<!\\)\]\((?:<([^>\n]+)>|([^()\s]+))[^()\n]*\)/g;

const keyOf = (name: string): string => name.normalize("NFC").toLowerCase().replace(/\.md$/, "");

function targetsIn(text: string): string[] {
  // In a table, the bar before a label is written "\|".
  const wiki = Array.from(text.matchAll(WIKI_LINK), ([, inner = ""]) => inner.split(/\\?\|/)[0]);
  const markdown = Array.from(
    text.matchAll(MARKDOWN_LINK),
    ([, bracketed, bare]) => bracketed ?? bare ?? "",
  )
    .filter((address) => !/^(?:[a-z][\w+.-]*:|\/\/)/i.test(address))
    .map((address) => unescapeUrl(address));
  return [...wiki, ...markdown].flatMap((target) => target?.split("#")[0]?.trim() || []);
}

/** As in Obsidian: any ending of a file's path leads to it, in any case, with or without `.md`. */
function createResolver(files: string[]): (target: string, from: string) => string | undefined {
  const whole = new Map(files.map((file) => [keyOf(file), file]));
  const endings = new Map<string, string>();
  for (const file of files) {
    const names = keyOf(file).split("/");
    for (const at of names.keys()) endings.set(names.slice(at).join("/"), file);
  }
  return (target, from) =>
    whole.get(keyOf(target.replace(/^\//, ""))) ??
    whole.get(keyOf(posix.join(posix.dirname(from), target))) ??
    endings.get(keyOf(target));
}

export function readNotes(vault: Vault, warn: (line: string) => void): Note[] {
  const resolve = createResolver(vault.files());
  return vault.pages().flatMap((path) => {
    let file: PageFile;
    try {
      file = parse(vault.read(path));
    } catch (error) {
      warn(`Not checked: ${messageOf(error)}`);
      return [];
    }
    const text = [file.frontMatter, ...file.lines, ...file.tail].join("\n").replace(CODE, "");
    const links = targetsIn(text).map((target) => ({ target, to: resolve(target, path) }));
    const own = ownLines(file).join("\n").replace(CODE, "");
    const { title } = file.properties;
    return {
      path,
      file,
      title: typeof title === "string" ? title : posix.basename(path, ".md"),
      links,
      ownText: own.replace(WIKI_LINK, "").replace(MARKDOWN_LINK, ""),
    };
  });
}
