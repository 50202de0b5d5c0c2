/** Takes an English sentence apart. */
import { MARKS } from "./english-cues.ts";
import { type Mood, moodOf } from "./moods.ts";
import { pattern } from "./pattern.ts";
import { LEAD_IN, POINTING } from "./vocabulary.ts";

const MOST_CLAUSES = 12;

export const LEAD_INS = pattern`^(?:[\s,.:;!(—–-]|${LEAD_IN}(?!'))+`;
const CLAUSE_BREAK = new RegExp(
  pattern`[,;:(]\s*|\s[—–-]+\s|—|\.{2,}\s*|\s(?=(?:and|but|so|please|pls)\s)|
    (?<=^(?:in|for|with) \w+) (?=i |we |always|never)`,
  "g",
);
export const ONE_THING = /\b(?:the|an?|anything|any (?:more|other|new|changes|code))\b/;

export interface Clause {
  /** From where it begins to the end of the sentence. */
  text: string;
  /** The same with its lead-in. */
  raw: string;
  before: string;
  mood?: Mood;
}

export function clausesOf(sentence: string): Clause[] {
  const breaks = Array.from(sentence.matchAll(CLAUSE_BREAK), (at) => at.index + at[0].length);
  return [0, ...breaks.slice(0, MOST_CLAUSES)].map((start) => {
    const whole = sentence.slice(start).trim();
    const bare = whole.replace(LEAD_INS, "");
    // "We must" is a lead-in, but "we must never" is a mood.
    const text = moodOf(whole) === "absolute" ? whole : bare;
    return { text, raw: whole, before: sentence.slice(0, start), mood: moodOf(text) };
  });
}

/** What a clause is about, without its reason. "Here" and "this repo" are places, not things. */
export function headOf(clause: string): string {
  const [head = ""] = clause.split(
    /;|, (?!not|never)| (?:because|since|so|when|unless)\b|(?<=s|code) that \w/,
  );
  return head.replace(
    /^this \w+|^it's|\bit (?=if|when)|^it \w+ me|\bit$(?<=like it|hate it|prefer it)/g,
    "",
  );
}

/** Whether it asks for a piece of work or for an answer. */
export function isTask(sentence: string): boolean {
  if (sentence.endsWith("?")) return true;
  const clause = sentence.replace(LEAD_INS, "");
  if (moodOf(clause) !== "order" || /^(?:don't|no|use|keep)\b/.test(clause)) return false;
  return /^\w+\W*$/.test(clause) || ONE_THING.test(clause) || POINTING.test(clause);
}

/** The sentence with a comma in place of its marks, their greatest weight, and where that stood. */
export function withoutMarks(sentence: string): { rest: string; weight: number; at: number } {
  const found = { rest: sentence.replace(/^by default,?/, "always"), weight: 0, at: 0 };
  for (const [phrase, weight] of MARKS) {
    const text = phrase.test(found.rest) ? found.rest : found.rest.replace(LEAD_INS, "");
    const at = text.search(phrase);
    if (at < 0) continue;
    if (weight > found.weight) Object.assign(found, { weight, at });
    found.rest = text.replace(phrase, ",");
  }
  return found;
}
