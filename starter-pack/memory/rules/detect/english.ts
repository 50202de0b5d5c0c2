/**
 * Weighs an English sentence. Its mood gives it a start; signs that it is general add to that, and
 * signs that it is about the task at hand take away.
 */
import * as cue from "./english-cues.ts";
import { type Mood, moodOf } from "./moods.ts";
import { pattern } from "./pattern.ts";
import { CHORE, CRAFT, LEAD_IN, POINTING, RUNTIME_VERB, TOOL } from "./vocabulary.ts";

export interface Setting {
  /** A sentence beside it, or the heading above, says that this is to last. */
  announced: boolean;
  /** Another sentence of the prompt asks for work or for an answer. */
  besideTask: boolean;
  /** An earlier one asks for something to be built, and this may be one of its requirements. */
  building: boolean;
}

/** The weight from which a sentence is a rule. One less is a doubt. */
export const CLEAR = 3;
const START: Record<Mood, number> = { absolute: 4, custom: 2, correction: 1, order: 0 };
const MOST_CLAUSES = 12;

const LEAD_INS = pattern`^(?:[\s,.:;!(—–-]|(?!no (?:more|q+|\w+s\b)|no (?:\S+ )?${CRAFT})${LEAD_IN}(?!'))+`;
const CLAUSE_BREAK =
  /(?<=^(?:in|for|with) \w+) (?=i |we |always|never)|[,;:(]\s*|\s[—–-]+\s|—|\.{2,}\s*|\s(?=(?:and|but|so|please|pls)\s)/g;
const TRADE = pattern`${CRAFT}|${TOOL}`;
const WAY_OF_WORKING = pattern`${TRADE}|${CHORE}|\b(?:use|ask|run|me|you|your|prefer|explain)\b`;
const ONE_THING = /\b(?:the|an?|anything|any (?:more|other|new|changes|code))\b/;
const CONTRAST = /, (?:not|never) |\b(?:instead of|rather than|and not|over)\b/;
const DESCRIPTION = pattern`^(?:it|the|this|that|there|they|users?|things|everything|
  we(?:'ll| will| may| can| could|'re going)|i(?:'ll| will|'m going| can| plan| hope| get| got))\b`;
const SEARCH = /^(?:find|search|list|update|fix|check|show|grep|run|bump|remove|replace|look)\b/;

interface Clause {
  /** From where it begins to the end of the sentence. */
  text: string;
  before: string;
  mood?: Mood;
}

function clausesOf(sentence: string): Clause[] {
  const breaks = Array.from(sentence.matchAll(CLAUSE_BREAK), (at) => at.index + at[0].length);
  return [0, ...breaks.slice(0, MOST_CLAUSES)].map((start) => {
    const whole = sentence.slice(start).trim();
    const bare = whole.replace(LEAD_INS, "");
    // "We must" is a lead-in, but "we must never" is a mood.
    const text = moodOf(whole) === "absolute" ? whole : bare;
    return { text, before: sentence.slice(0, start), mood: moodOf(text) };
  });
}

/** What a clause is about, without its reason. "Here" and "this repo" are places, not things. */
function headOf(clause: string): string {
  const [head = ""] = clause.split(
    /;|, (?!not|never)| (?:because|since|that \w+|so|when|unless)\b/,
  );
  return head.replace(/^this \w+|^it's|^it \w+ me|\bit$(?<=like it|hate it|prefer it)|first$/g, "");
}

/** Whether it asks for a piece of work or for an answer. */
export function isTask(sentence: string): boolean {
  if (sentence.endsWith("?")) return true;
  const clause = sentence.replace(LEAD_INS, "");
  if (moodOf(clause) !== "order" || /^(?:don't|no|use|keep)\b/.test(clause)) return false;
  return /^\w+\W*$/.test(clause) || ONE_THING.test(clause) || POINTING.test(clause);
}

function weighAbsolute({ text, before }: Clause, setting: Setting): number {
  const head = headOf(text);
  // "The job starts, but never finishes" goes on with the subject of the clause before.
  if (DESCRIPTION.test(before) && /^\S+(?: \S+){1,6} $/.test(before) && !/[,;:—-]/.test(before))
    return 0;
  const building = setting.building || isTask(before);
  const [verb = ""] = head.replace(/^(?:always|never|default to) /, "").split(" ", 1);
  const specifies = RUNTIME_VERB.test(verb) ? !TOOL.test(head) : !WAY_OF_WORKING.test(head);
  if (building && specifies) return CLEAR - 1;
  return START.absolute + (TRADE.test(head) ? 1 : 0);
}

/** `marked` is what phrases such as "from now on" add. */
function weighClause(clause: Clause, setting: Setting, marked: number, here: boolean): number {
  const { text, before, mood } = clause;
  if (mood === "absolute") return weighAbsolute(clause, setting) + marked;
  const head = headOf(text);
  const points = POINTING.test(head.replace(/\bhere\b/g, ""));
  const trade = TRADE.test(head) ? 1 : 0;
  if (!mood || mood === "order") {
    if (marked >= CLEAR) return mood ? marked : marked - (DESCRIPTION.test(text) ? 2 : 1 - trade);
    return mood && cue.HABITUAL.test(text) && !points ? marked + Math.sign(marked) : 0;
  }
  const generic = !points && (mood === "custom" || !ONE_THING.test(head));
  const rest = text.slice(head.length);
  const atWork = setting.besideTask || isTask(before) || isTask(rest.replace(/^\W+/, "") || "-");
  const contrast = CONTRAST.test(text) && (mood === "custom" || TOOL.test(head));
  // "We use pnpm here" names a place, and "use a set here" a line of code.
  const place = here && (mood === "custom" || TOOL.test(head)) ? 1 : 0;
  const weight = START[mood] + (generic ? 1 : 0) + trade + (contrast ? 1 : 0) + place + marked;
  return weight - (points ? 2 : 0) - (atWork ? (/^we /.test(text) ? 2 : 1) : 0);
}

function weighWording(sentence: string, setting: Setting): number {
  let marked = setting.announced ? CLEAR + 1 : 0;
  let rest = sentence.replace(/^by default,?/, "always");
  for (const [phrase, weight] of cue.MARKS) {
    const bare = rest.replace(LEAD_INS, "");
    const text = phrase.test(rest) ? rest : bare;
    if (!phrase.test(text)) continue;
    marked = Math.max(marked, weight);
    rest = text.replace(phrase, ",");
  }
  const clauses = clausesOf(rest).filter(
    ({ text, before }) => text && !cue.SPECIFYING.test(before),
  );
  const [first] = clauses;
  if (!first) return 0;
  // "Find it in all my projects" is a search, and "keep in mind that it is down" is news.
  if (cue.GENERAL.test(sentence) && SEARCH.test(first.text) && first.mood !== "absolute") return 0;
  if (cue.NEWS.test(first.text) && !cue.LASTING.test(sentence)) marked = Math.min(marked, 1);
  const here = /\bhere\b/.test(sentence);
  const judged = clauses.filter((clause) => clause.mood || clause === first);
  return Math.max(...judged.map((clause) => weighClause(clause, setting, marked, here)));
}

/** `sentence` is respelled, and its quotations are masked. */
export function weighEnglish(sentence: string, setting: Setting): number {
  const body = sentence.replace(/[\s.!?)]+$/, "");
  const rhetorical = cue.SAID_BEFORE.test(body) || cue.POLITE_REQUEST.test(body);
  const isTag = /, (?:ok|okay|remember|got it|understood|please|alright)$/.test(body);
  const asks = /\?\W*$/.test(sentence) || cue.QUESTION.test(body);
  if (asks && !rhetorical && !isTag) return 0;
  const [own = ""] = body.split(cue.REPORTED, 1);
  // "Never do that, the docs say" is still the docs speaking; "never do it, CI says no" is not.
  if (own !== body && (!own.includes(",") || /^\S+(?: \S+)?$/.test(body.slice(own.length))))
    return 0;
  const [kept = ""] = own.split(/,? (?:but|and|so) (?=for now|this time|today)/, 1);
  if (cue.PASSING.test(kept)) return 0;
  const weight = weighWording(kept.replace(/^(?:maybe|perhaps) /, ""), setting);
  return cue.HEDGED.test(kept) ? Math.min(weight, CLEAR - 1) : weight;
}
