// A three-way merge of what was compiled before, what the file says now, and what is compiled now.
import {
  documentOf,
  hashesOf,
  identityOf,
  ownLines,
  type PageFile,
  parse,
  print,
  propertyHash,
} from "./file.ts";
import { citedIn, plain } from "./markdown.ts";
import type { Page } from "./page.ts";

const LIST_ITEM = /^\s*- /;

/** A property that the person set, changed or removed is left so. */
function mergeProperties(file: PageFile, wanted: Partial<Page["properties"]>): string | undefined {
  const document = documentOf(file.frontMatter);
  if (!document) return file.frontMatter;
  const before = new Set(file.seal?.hashes);
  const now = new Map<string, unknown>(Object.entries(wanted));
  for (const key of new Set([...now.keys(), ...Object.keys(file.properties)])) {
    const [old, value] = [file.properties[key], now.get(key)];
    const isCompiled = before.has(propertyHash(key, old ?? value));
    if (old === undefined ? isCompiled : !isCompiled) continue;
    if (value === undefined) document.delete(key);
    else document.set(key, value);
  }
  const text = document.toString({
    lineWidth: 0,
    defaultStringType: "QUOTE_DOUBLE",
    defaultKeyType: "PLAIN",
  });
  return text === "{}\n" ? undefined : text;
}

/** The person's lines, by the hash of the compiled line that they stand `after` or `before`. */
function placeOwnLines(file: PageFile, compiled: Set<string>, kept: Set<string>) {
  const after = new Map<string, string[]>();
  const before = new Map<string, string[]>();
  const hashes = hashesOf(file.lines);
  let previous = "";
  let run: string[] = [];
  const settle = (next: string): void => {
    // What touches a line is a remark on it. What follows a gap leads into the next line.
    const gap = run.findIndex((line) => !line.trim());
    const touching = previous ? run.slice(0, gap < 0 ? run.length : gap) : [];
    const apart = run.slice(touching.length);
    after.set(previous, touching);
    if (apart.some((line) => line.trim())) before.set(next, apart);
    previous = next;
    run = [];
  };
  let wasDropped = false;
  for (const [at, line] of file.lines.entries()) {
    const hash = hashes[at] ?? "";
    const isCompiled = compiled.has(hash);
    if (kept.has(hash)) settle(hash);
    else if (!isCompiled && (hash || !wasDropped || run.at(-1) !== "")) run.push(line);
    wasDropped = isCompiled;
  }
  settle("");
  return { after, before };
}

function mergeLines(file: PageFile, wanted: string[]): string[] {
  const hashes = hashesOf(wanted);
  const kept = new Set(hashes.filter(Boolean));
  const compiled = new Set(file.seal?.hashes);
  const present = new Set(hashesOf(file.lines));
  const { after, before } = placeOwnLines(file, compiled, kept);
  const merged: string[] = [];
  const add = (lines: string[] = []): void => {
    for (const [at, line] of lines.entries())
      if (line || at > 0 || merged.at(-1)) merged.push(line);
  };
  for (const [at, line] of wanted.entries()) {
    const hash = hashes[at] ?? "";
    if (!hash) add([""]);
    if (!hash || (compiled.has(hash) && !present.has(hash))) continue;
    add(before.get(hash));
    // Without a gap, a heading's or a paragraph's line would run on from the person's.
    if (before.has(hash) && !LIST_ITEM.test(line)) add([""]);
    add([line, ...(after.get(hash) ?? [])]);
  }
  add(before.get(""));
  return merged;
}

/** The text of a page's file, with all that the person did to it. */
export function merge(text: string, { path, properties, lines }: Page): string {
  const file = parse(text);
  const wanted = [`# ${plain(properties.title)}`, ...lines];
  const given = Object.entries(properties).filter(([, value]) => value !== undefined);
  const hashes = [...given.map(([key, value]) => propertyHash(key, value)), ...hashesOf(wanted)];
  const seal = { page: identityOf(path), hashes: hashes.filter(Boolean) };
  if (Bun.deepEquals(seal, file.seal)) return text;
  const frontMatter = mergeProperties(file, properties);
  return print({ frontMatter, lines: mergeLines(file, wanted), seal, tail: file.tail });
}

/** Only what the person wrote. Empty if that is nothing. */
export function withoutCompiled(text: string): string {
  const file = parse(text);
  const lines = ownLines(file).filter((line, at, all) => line || all[at - 1]);
  return print({ frontMatter: mergeProperties(file, {}), lines, tail: [] });
}

/** Without the lines that cite a forgotten record, though the person changed or copied them. */
export function withoutForgotten(text: string, forgotten: ReadonlySet<string>): string {
  if (forgotten.size === 0) return text;
  const isClean = (line: string): boolean => !citedIn(line).some((id) => forgotten.has(id));
  return text.split("\n").filter(isClean).join("\n");
}
