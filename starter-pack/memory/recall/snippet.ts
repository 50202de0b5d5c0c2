import { printable } from "brain";
import type { Match, Matcher } from "./matching.ts";

const LENGTH = 220;
/** The matches that a snippet is chosen for lie within this many characters. */
const REACH = 160;

/** The first stretch that holds the most different terms. */
function bestStretch(matches: Match[]): { from: number; to: number } {
  let best = { from: 0, to: 0, terms: 0 };
  let near: Match[] = [];
  for (const match of matches) {
    near = near.filter(({ term, start }) => term !== match.term && match.start - start <= REACH);
    near.push(match);
    if (near.length <= best.terms) continue;
    best = { from: near[0]?.start ?? match.start, to: match.end, terms: near.length };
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
  const lines = texts.map((text) =>
    printable(text)
      .replace(/\s{2,}|[\t\n]/g, " ")
      .trim(),
  );
  const text = lines.filter(Boolean).join(" → ").normalize("NFC");
  const { from, to } = bestStretch(matcher(text));
  return excerpt(text, from, to);
}

export function highlight(text: string, matcher: Matcher, paint: (word: string) => string): string {
  let marked = "";
  let done = 0;
  for (const { start, end } of matcher(text)) {
    if (end <= done) continue;
    const from = Math.max(start, done);
    marked += text.slice(done, from) + paint(text.slice(from, end));
    done = end;
  }
  return marked + text.slice(done);
}
