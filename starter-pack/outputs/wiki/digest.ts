import { type Interaction, localTime } from "brain";
import { oneLine, shorten } from "./markdown.ts";
import { isNarration, paragraphsOf, sentencesOf } from "./prose.ts";

/** All that the pages need of an interaction. */
export interface Digest {
  id: string;
  timestamp: number;
  /** Local, as `2026-03-01 14:05`. */
  time: string;
  conversation: string;
  source: string;
  project?: string;
  /** Empty if the prompt is only tool output. */
  asked: string;
  outcome: string;
  decisions: string[];
  tags: string[];
  files: string[];
  /** Other people wrote it. */
  thirdParty: boolean;
}

const READ_LENGTH = 20_000;
const ASKED_LENGTH = 200;
const OUTCOME_LENGTH = 280;
/** A longer prompt is a brief or a paste, and what it decides is seldom the person's. */
const OWN_WORDS_LENGTH = 1500;
const DECISION =
  /^(?:(?:ok(?:ay)?|so|yes|right|then|fine|good),? )*(?:decision:|(?:we|i)(?:['’]ve| have)? (?:decided|chose|settled on)|(?:let['’]?s|we(?:['’]ll| will)) (?:go with|stick with|switch to|standardi[sz]e on)|we(?:['’]re| are) (?:going with|switching to|sticking with)|(?:let['’]?s|we(?:['’]ll| will)) use (?=.*\b(?:instead of|rather than|because)\b))/i;
/** "Let's go with option 2" says nothing outside its conversation. */
const POINTS_BACK =
  /\b(?:with|to|on|chose|use) (?:option|approach|that|this|it|your|\w\b|the (?:first|second|third|last|latter|former))/i;
const CONCLUDES =
  /^(?:done|fixed|in short|summary|tl;dr|the (?:root cause|fix|problem|issue|bug))\b/i;

/** An agent narrates its work before it reports on it, so the report follows the last step. */
function outcomeOf(response: string): string {
  const paragraphs = paragraphsOf(response.slice(-READ_LENGTH));
  const narrates = (text: string): boolean => sentencesOf(text).some(isNarration);
  const lastStep = paragraphs.slice(0, -1).findLastIndex(narrates);
  const report = paragraphs.slice(lastStep + 1).filter((text) => !isNarration(text));
  const start = Math.max(
    0,
    report.findIndex((text) => CONCLUDES.test(text)),
  );
  return shorten(report.slice(start).join(" "), OUTCOME_LENGTH);
}

function decisionsIn(paragraphs: string[]): string[] {
  const decides = (sentence: string): boolean =>
    DECISION.test(sentence) && !POINTS_BACK.test(sentence) && !sentence.endsWith("?");
  return [...new Set(paragraphs.flatMap(sentencesOf).filter(decides).map(oneLine))];
}

/** Metadata is anyone's JSON, so a list in it may be something else. */
function listOf(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item) => typeof item === "string" && item) : [];
}

export function digestOf(turn: Interaction): Digest {
  const { id, timestamp, source, project, prompt, metadata = {} } = turn;
  const paragraphs = paragraphsOf(prompt.slice(0, READ_LENGTH));
  const thirdParty = Boolean(metadata.thirdParty);
  const isOwn = !thirdParty && metadata.owner === undefined && prompt.length < OWN_WORDS_LENGTH;
  const root = `${metadata.cwd}/`;
  return {
    id,
    timestamp,
    time: localTime(timestamp),
    conversation: JSON.stringify([source, project, turn.sessionId ?? id]),
    source,
    project: project || undefined,
    asked: shorten(paragraphs.join(" "), ASKED_LENGTH),
    outcome: outcomeOf(turn.response),
    decisions: isOwn ? decisionsIn(paragraphs) : [],
    tags: listOf(metadata.tags),
    files: listOf(metadata.files).map((file) =>
      file.slice(file.startsWith(root) ? root.length : 0),
    ),
    thirdParty,
  };
}
