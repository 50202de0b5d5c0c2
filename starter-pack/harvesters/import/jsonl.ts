import { LIMITS } from "brain";
import type { Content } from "./bytes.ts";
import { turnsOf } from "./chats.ts";
import { type Entry, type Item, isObject, itemOf, problem } from "./entries.ts";
import { linesOf } from "./lines.ts";

// A memory's metadata starts two levels down.
const MAX_DEPTH = LIMITS.metadataDepth + 2;

/** The position of the quote that closes the string which opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === "\\") backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/** Asked before parsing, which would spend gigabytes on a line of nothing but brackets. */
function isTooDeep(text: string): boolean {
  let depth = 0;
  for (let at = 0; at < text.length && depth <= MAX_DEPTH; at++) {
    const character = text[at];
    if (character === '"') at = endOfString(text, at);
    else if (character === "{" || character === "[") depth++;
    else if (character === "}" || character === "]") depth--;
  }
  return depth > MAX_DEPTH;
}

/** The parser's own message quotes the line, which may hold a secret. */
function faultOf(text: string): string {
  if (!text.startsWith("{")) return "a line must be one object, starting with {";
  if (/,\s?[}\]]?$/.test(text.slice(-3))) return "a comma too many at the end";
  if (!text.endsWith("}")) return "the line ends inside an object";
  if (/": ?(?:NaN|-?Infinity)\b/.test(text)) return "write null instead of NaN or Infinity";
  return "check its quotes, commas and brackets";
}

function parse(text: string): Item[] {
  if (isTooDeep(text)) return [problem(`nested deeper than ${LIMITS.metadataDepth} levels`)];
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return [problem(`not valid JSON: ${faultOf(text)}`)];
  }
  if (!isObject(value)) return [problem("expected a JSON object")];
  const isOurs = "prompt" in value || "kind" in value;
  return (isOurs ? undefined : turnsOf(value)) ?? [itemOf(value)];
}

export async function* readJsonLines(content: Content): AsyncGenerator<Entry> {
  for await (const next of linesOf(content)) {
    const items = "text" in next ? parse(next.text) : [problem(next.problem)];
    const size = "text" in next ? next.text.length / items.length : 0;
    for (const item of items) yield { ...item, line: next.line, size };
  }
}
