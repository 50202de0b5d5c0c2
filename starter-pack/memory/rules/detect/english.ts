/**
 * Weighs an English sentence. Its mood gives it a start; signs that it is general add to that, and
 * signs that it is about the task at hand take away.
 */
import {
  type Clause,
  clausesOf,
  headOf,
  isTask,
  LEAD_INS,
  ONE_THING,
  withoutMarks,
} from "./clauses.ts";
import * as cue from "./english-cues.ts";
import { type Mood, moodOf } from "./moods.ts";
import { pattern } from "./pattern.ts";
import { CHORE, CRAFT, POINTING, RUNTIME_VERB, TOOL } from "./vocabulary.ts";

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
const TRADE = pattern`${CRAFT}|${TOOL}`;
const WAY_OF_WORKING = pattern`${TRADE}|${CHORE}|\b(?:use|ask|run|me|you|your|prefer|explain)\b`;
const CONTRAST = /, (?:not|never) |\b(?:instead of|rather than|and not|over)\b/;
const DESCRIPTION = pattern`^(?:it|the|this|that|there|they|he|she|users?|things|everything|
  we(?:'ll| will| may| can| could|'re going)|i(?!(?:'d)? (?:want|like|expect|use|prefer) (?!to )))\b`;
/** "Always show the banner" is said of the program. */
const ON_SCREEN = pattern`^(?:always|never) (?:show|display|hide|render|redirect|highlight|scroll|
  open) (?!me\b|.*\b(?:diff|plan|command|before))`;
/** "We never call this" is said of one thing. */
const ABOUT_THIS = /^(?:(?:we|i) (?:always|never)|don't) \w+ (?:this|that|it|these|those)\b/;
/** "We use Kafka and messages get lost" leads up to a problem. */
const SETS_SCENE = /^we .* (?:and|but) (?!we |not |never )(?:\w+ ){1,3}(?:is|are|gets?|keeps?) /;
const SEARCH = /^(?:find|search|list|update|fix|check|show|grep|run|bump|remove|replace|look)\b/;

function weighAbsolute({ text, raw, before }: Clause, setting: Setting): number {
  const head = headOf(text);
  // "It is there to help and never get in the way" goes on with the subject before.
  const goesOn = /^(?:and|but) (?:always|never)/.test(raw) && /\w \w+ \w+ $/.test(before);
  if (goesOn && !moodOf(before.replace(LEAD_INS, ""))) return 0;
  if (ABOUT_THIS.test(head)) return 0;
  const building = setting.building || isTask(before) || (goesOn && moodOf(before) === "order");
  const [verb = ""] = head.replace(/^(?:always|never|default to) /, "").split(" ", 1);
  const specifies = RUNTIME_VERB.test(verb) ? !TOOL.test(head) : !WAY_OF_WORKING.test(head);
  if ((building && specifies) || ON_SCREEN.test(head)) return CLEAR - 1;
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
  const leadsUp = SETS_SCENE.test(text) || cue.TROUBLE.test(rest);
  const atWork = setting.besideTask || leadsUp || isTask(before) || isTask(rest);
  const contrast = CONTRAST.test(text) && (mood === "custom" || TOOL.test(head));
  // "We use pnpm here" names a place, and "use a set here" a line of code.
  const place = here && (mood === "custom" || TOOL.test(head)) ? 1 : 0;
  // A taste that is mentioned in passing is about what is being chosen just now.
  if (!trade && /^i\b/.test(text) && before.replace(LEAD_INS, "").length > 20) return marked;
  const weight = START[mood] + (generic ? 1 : 0) + trade + (contrast ? 1 : 0) + place + marked;
  return weight - (points ? 2 : 0) - (atWork ? (/^we /.test(text) ? 2 : 1) : 0);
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
  const isReported = !own.includes(",") || /^\S+(?: \S+)?$/.test(body.slice(own.length));
  if (own !== body && isReported) return 0;
  const [kept = ""] = own.split(/,? (?:but|and|so) (?=for now|this time|today)/, 1);
  if (cue.PASSING.test(kept)) return 0;
  const weight = weighWording(kept.replace(/^(?:maybe|perhaps) /, ""), setting);
  return cue.HEDGED.test(kept) ? Math.min(weight, CLEAR - 1) : weight;
}
