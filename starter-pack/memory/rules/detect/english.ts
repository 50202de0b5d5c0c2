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

const LEAD_INS = pattern`^(?:[\s,.:;!(—–-]|${LEAD_IN}(?!'))+`;
const CLAUSE_BREAK =
  /(?<=^(?:in|for|with) \w+) (?=i |we |always|never)|[,;:(]\s*|\s[—–-]+\s|—|\.{2,}\s*|\s(?=(?:and|but|so|please|pls)\s)/g;
const TRADE = pattern`${CRAFT}|${TOOL}`;
const WAY_OF_WORKING = pattern`${TRADE}|${CHORE}|\b(?:use|ask|run|me|you|your|prefer|explain)\b`;
const ONE_THING = /\b(?:the|an?|anything|any (?:more|other|new|changes|code))\b/;
const CONTRAST = /, (?:not|never) |\b(?:instead of|rather than|and not|over)\b/;
const DESCRIPTION = pattern`^(?:it|the|this|that|there|they|he|she|users?|things|everything|
  we(?:'ll| will| may| can| could|'re going)|i(?!(?:'d)? (?:want|like|expect|use|prefer) (?!to )))\b`;
/** "Always show the banner" is said of the program. */
const ON_SCREEN =
  /^(?:always|never) (?:show|display|hide|render|redirect|highlight|scroll|open) (?!me\b)/;
const SEARCH = /^(?:find|search|list|update|fix|check|show|grep|run|bump|remove|replace|look)\b/;

interface Clause {
  /** From where it begins to the end of the sentence. */
  text: string;
  /** The same with its lead-in. */
  raw: string;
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
    return { text, raw: whole, before: sentence.slice(0, start), mood: moodOf(text) };
  });
}

/** What a clause is about, without its reason. "Here" and "this repo" are places, not things. */
function headOf(clause: string): string {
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

function weighAbsolute({ text, raw, before }: Clause, setting: Setting): number {
  const head = headOf(text);
  // "It is there to help and never get in the way" goes on with the subject before.
  const goesOn = /^(?:and|but) (?:always|never)/.test(raw) && /\w \w+ \w+ $/.test(before);
  if (goesOn && !moodOf(before.replace(LEAD_INS, ""))) return 0;
  if (/^(?:(?:we|i) (?:always|never)|don't) \w+ (?:this|that|it|these|those)\b/.test(head))
    return 0;
  const building = setting.building || isTask(before) || (goesOn && moodOf(before) === "order");
  const [verb = ""] = head.replace(/^(?:always|never|default to) /, "").split(" ", 1);
  const specifies = RUNTIME_VERB.test(verb) ? !TOOL.test(head) : !WAY_OF_WORKING.test(head);
  if (
    (building && specifies) ||
    (ON_SCREEN.test(head) && !/\b(?:diff|plan|command|before)/.test(head))
  )
    return CLEAR - 1;
  return START.absolute + (TRADE.test(head) ? 1 : 0);
}

/** `marked` is what phrases such as "from now on" add. */
function weighClause(clause: Clause, setting: Setting, marked: number, here: boolean): number {
  const { text, before, mood } = clause;
  if (mood === "absolute") return weighAbsolute(clause, setting) + marked;
  const head = headOf(text);
  const points = POINTING.test(head.replace(/\bhere\b|(?<=only |per |exactly )one\b/g, ""));
  const trade = TRADE.test(head) ? 1 : 0;
  if (!mood || mood === "order") {
    if (marked > CLEAR) return marked;
    // Without a verb, as in "from now on, dates in ISO format", the mark has to lead.
    const states = mood || trade || cue.PRACTICE.test(text) || /^\W*,/.test(clause.raw);
    if (marked === CLEAR) return states ? marked : marked - 1;
    const repeatable = (mood ? cue.HABITUAL : cue.PRACTICE).test(text) && !points;
    return repeatable && marked > 0 ? marked + 1 : 0;
  }
  const generic = !points && (mood === "custom" || marked > 1 || !ONE_THING.test(head));
  const rest = text.slice(head.length);
  // "We use Kafka and messages get lost" sets the scene for a problem.
  const setsScene =
    /^we .* (?:and|but) (?!we |not |never )(?:\w+ ){1,3}(?:is|are|gets?|keeps?) /.test(text);
  const atWork =
    setting.besideTask ||
    setsScene ||
    cue.TROUBLE.test(rest) ||
    isTask(before) ||
    isTask(rest.replace(/^\W+/, "") || "-");
  const contrast = CONTRAST.test(text) && (mood === "custom" || TOOL.test(head));
  // "We use pnpm here" names a place, and "use a set here" a line of code.
  const place = here && (mood === "custom" || TOOL.test(head)) ? 1 : 0;
  // A taste that is mentioned in passing is about what is being chosen just now.
  if (!trade && /^i\b/.test(text) && before.replace(LEAD_INS, "").length > 20) return marked;
  const weight = START[mood] + (generic ? 1 : 0) + trade + (contrast ? 1 : 0) + place + marked;
  return weight - (points ? 2 : 0) - (atWork ? (/^we /.test(text) ? 2 : 1) : 0);
}

/** The sentence with a comma in place of its marks, their greatest weight, and where that stood. */
function withoutMarks(sentence: string): { rest: string; weight: number; at: number } {
  const found = { rest: sentence.replace(/^by default,?/, "always"), weight: 0, at: 0 };
  for (const [phrase, weight] of cue.MARKS) {
    const text = phrase.test(found.rest) ? found.rest : found.rest.replace(LEAD_INS, "");
    const at = text.search(phrase);
    if (at < 0) continue;
    if (weight > found.weight) Object.assign(found, { weight, at });
    found.rest = text.replace(phrase, ",");
  }
  return found;
}

function weighWording(sentence: string, setting: Setting): number {
  const { rest, weight, at } = withoutMarks(sentence);
  const clauses = clausesOf(rest).filter(
    ({ text, before }) => text && !cue.SPECIFYING.test(before),
  );
  const [first] = clauses;
  if (!first) return 0;
  // "Find it in all my projects" is a search.
  if (cue.GENERAL.test(sentence) && SEARCH.test(first.text) && first.mood !== "absolute") return 0;
  const marked = clauses.find(({ before }) => before.length >= at);

  function markOn(clause: Clause): number {
    if (setting.announced) return CLEAR + 1;
    const subject = marked && clause.before.length >= at ? marked : (first ?? clause);
    // "Keep in mind that it is down" is news.
    if (cue.NEWS.test(subject.text) && !cue.LASTING.test(sentence)) return Math.min(weight, 1);
    // In "from now on it sends XML, so update the parser", what lasts is not the order.
    return weight <= CLEAR && !subject.mood && DESCRIPTION.test(subject.text) ? 0 : weight;
  }

  const here = /\bhere\b/.test(sentence);
  const judged = clauses.filter((clause) => clause.mood || clause === first || clause === marked);
  return Math.max(...judged.map((clause) => weighClause(clause, setting, markOn(clause), here)));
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
