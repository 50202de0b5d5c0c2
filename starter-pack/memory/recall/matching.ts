import { fold, stemOf, UNSPACED } from "brain/kit";
import type { Term } from "./terms.ts";

export interface Match {
  /** The term's position in the query. */
  term: number;
  start: number;
  end: number;
}

/** Finds the query's terms in a text, in the order that they stand there. */
export type Matcher = (text: string) => Match[];

const LETTER = /[\p{L}\p{N}]/u;
const LONGEST_WORD = 80;
/** More than this says nothing new, and a huge log would take long. */
const MOST_MATCHES = 200;

const isUpper = (code: number): boolean => code >= 65 && code <= 90;
const isLower = (code: number): boolean => code >= 97 && code <= 122;

function isLetter(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  if (!(code > 127)) return isLower(code) || isUpper(code) || (code >= 48 && code <= 57);
  return LETTER.test(text.charAt(at)) && !UNSPACED.test(text.charAt(at));
}

function isHump(text: string, at: number): boolean {
  if (!isUpper(text.charCodeAt(at))) return false;
  return !isUpper(text.charCodeAt(at - 1)) || isLower(text.charCodeAt(at + 1));
}

function splitsWord(text: string, at: number): boolean {
  return isLetter(text, at - 1) && isLetter(text, at) && !isHump(text, at);
}

/** What every form of a stem begins with: "retry" and "retries" have the stem "retri". */
function startOf(stem: string): string {
  const sharpS = stem.indexOf("ss", 2);
  if (sharpS > 0 && stem.length > 4) return stem.slice(0, sharpS);
  return stem.length > 2 ? stem.replace(/[ie]$/, "") : stem;
}

/** "user by id" is also `userById`, `user_by_id` and `user-by-id`. */
function namingsOf(text: string): string[] {
  const joined = ["", " ", "_", "-"].map((joint) => text.replace(/(?<=\w)[ _-](?=\w)/g, joint));
  return [...new Set([text, ...joined])];
}

/** Searching for each stem's start is many times faster than splitting a text into words. */
export function matcherOf(terms: Term[]): Matcher {
  const known = new Map<string, string>();
  function stem(word: string): string {
    if (!known.has(word)) known.set(word, stemOf(word));
    return known.get(word) ?? word;
  }

  /** Where a form of `wanted` ends: with the whole word, or with one part of a name. */
  function endOfWord(text: string, folded: string, start: number, wanted: string): number {
    let end = start + 1;
    let partEnd = 0;
    for (; isLetter(text, end) && end - start < LONGEST_WORD; end++) {
      if (!partEnd && isHump(text, end)) partEnd = end;
    }
    if (stem(folded.slice(start, end)) === wanted) return end;
    return partEnd && stem(folded.slice(start, partEnd)) === wanted ? partEnd : 0;
  }

  const probes = terms.flatMap(({ text, stems }, term) =>
    stems
      ? stems.map((wanted) => ({ term, wanted, head: startOf(wanted) }))
      : namingsOf(text).map((head) => ({ term, wanted: "", head })),
  );

  return (text) => {
    const folded = fold(text);
    const matches: Match[] = [];
    for (const { term, wanted, head } of probes) {
      const enough = matches.length + MOST_MATCHES;
      let start = folded.indexOf(head);
      for (; start >= 0 && matches.length < enough; start = folded.indexOf(head, start + 1)) {
        if (splitsWord(text, start)) continue;
        const end = wanted ? endOfWord(text, folded, start, wanted) : start + head.length;
        const cutShort = !wanted && splitsWord(text, end);
        if (end > 0 && !cutShort) matches.push({ term, start, end });
      }
    }
    return matches.sort((a, b) => a.start - b.start || b.end - a.end);
  };
}
