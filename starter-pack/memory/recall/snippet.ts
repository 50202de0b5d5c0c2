import { printable } from "brain";
import { stemOf, WORD } from "./words.ts";

const LENGTH = 220;
/** The matches that a snippet is chosen for lie within this many characters. */
const REACH = 160;

interface Match {
  at: number;
  stem: string;
}

/** Gives the stem of a word that is a form of one of the terms. */
export type Matcher = (word: string) => string | undefined;

export function matcherOf(terms: string[]): Matcher {
  const wanted = new Set(terms.map(stemOf));
  const stems = new Map<string, string>();
  return (word) => {
    let stem = stems.get(word);
    if (stem === undefined) {
      stem = stemOf(word);
      stems.set(word, stem);
    }
    return wanted.has(stem) ? stem : undefined;
  };
}

/** The first stretch that holds the most different terms. */
function bestStretch(text: string, matcher: Matcher): { from: number; to: number; terms: number } {
  let best = { from: 0, to: 0, terms: 0 };
  let near: Match[] = [];
  for (const { 0: word, index: at } of text.matchAll(WORD)) {
    const stem = matcher(word);
    if (stem === undefined) continue;
    near = near.filter((match) => match.stem !== stem && at - match.at <= REACH);
    near.push({ at, stem });
    if (near.length <= best.terms) continue;
    best = { from: near[0]?.at ?? at, to: at + word.length, terms: near.length };
  }
  return best;
}

function excerpt(text: string, from: number, to: number): string {
  const lead = Math.max(0, Math.floor((LENGTH - (to - from)) / 3));
  let start = Math.max(0, Math.min(from - lead, text.length - LENGTH));
  let end = Math.min(text.length, start + LENGTH);
  const firstSpace = text.indexOf(" ", start - 1);
  if (start > 0 && firstSpace !== -1 && firstSpace < from) start = firstSpace + 1;
  const lastSpace = text.lastIndexOf(" ", end);
  if (end < text.length && lastSpace >= Math.max(to, end - 30)) end = lastSpace;
  // With no space to cut at, the cut may have split a surrogate pair.
  const body = text.slice(start, end).replace(/\p{Surrogate}/gu, "");
  return `${start > 0 ? "…" : ""}${body}${end < text.length ? "…" : ""}`;
}

/** One printable line around the best match in a record's texts. */
export function snippetOf(texts: string[], matcher: Matcher): string {
  const lines = texts.map((text) => printable(text).replace(/\s+/g, " ").trim());
  const text = lines.filter(Boolean).join(" → ");
  const { from, to } = bestStretch(text, matcher);
  return excerpt(text, from, to);
}
