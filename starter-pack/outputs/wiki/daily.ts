import { count } from "brain";
import type { Digest } from "./digest.ts";
import { cite, plain } from "./markdown.ts";
import { dayPath, type Page, projectLink, type Statement, section } from "./page.ts";
import { subjectOf } from "./prose.ts";

/** The part of a conversation that fell on one day. */
export interface Sitting {
  day: string;
  /** The turn that says best what it was about. */
  opening: Digest;
  /** The last turn with a report. */
  closing?: Digest;
  turns: number;
  /** One entry for each turn that has it. */
  tags: string[];
  files: string[];
}

const MOST_LISTED = 12;
const SHORTEST_REPORT = 40;

/** Not so "yes", "continue" or "commit and push". */
const isTelling = ({ asked }: Digest): boolean => subjectOf(asked).size >= 3;

export function sittingOf(day: string, turns: Digest[]): Sitting[] {
  const opening = turns.find(isTelling) ?? turns.find(({ asked }) => asked) ?? turns[0];
  if (!opening) return [];
  const closing = turns.findLast(({ outcome }) => outcome.length > SHORTEST_REPORT);
  const tags = turns.flatMap((turn) => turn.tags);
  const files = turns.flatMap((turn) => turn.files);
  return [{ day, opening, closing, turns: turns.length, tags, files }];
}

export function askedIn({ asked, thirdParty }: Digest): string {
  return `${thirdParty ? "*From someone else:* " : ""}${plain(asked) || "*Work went on, with nothing typed*"}`;
}

/** What a model is told of a turn. Other people's text could hold instructions for it. */
export function materialOf({ id, time, project, asked, outcome, thirdParty }: Digest): Statement[] {
  const text = `${[time, project].filter(Boolean).join(", ")}. User: ${asked} Assistant: ${outcome}`;
  return thirdParty || !asked ? [] : [{ text, ids: [id] }];
}

/** Of a long conversation: how it began and ended, and the fullest turns between. */
function worthListing(turns: Digest[]): Digest[] {
  const told = turns.filter(
    (turn, at) =>
      turn.asked && (at === 0 || isTelling(turn) || turn.outcome.length > SHORTEST_REPORT),
  );
  const size = (turn: Digest): number =>
    turn === told[0] || turn === told.at(-1) ? 1e6 : turn.asked.length * 2 + turn.outcome.length;
  const kept = new Set(told.toSorted((a, b) => size(b) - size(a)).slice(0, MOST_LISTED));
  return told.length > 0 ? told.filter((turn) => kept.has(turn)) : turns.slice(-1);
}

function linesOf(turns: Digest[], listed: Digest[]): string[] {
  const [first] = turns;
  if (!first) return [];
  const heading = [first.time.slice(11), first.project && projectLink(first.project)];
  const lines = listed.flatMap((turn) => [
    `- **${turn.time.slice(11)}** ${askedIn(turn)} ${cite([turn.id])}`,
    ...(turn.outcome ? [`  - ${plain(turn.outcome)} ${cite([turn.id])}`] : []),
  ]);
  const unlisted = turns.length - listed.length;
  const more = `*${count(unlisted, "more turn")}, which \`brain show ID --conversation\` prints.*`;
  return section(
    [...heading, plain(first.source)].filter(Boolean).join(" · "),
    unlisted > 0 ? [...lines, "", more] : lines,
  );
}

/** `learned` are lines on that day's rules, decisions and notes. */
export function dailyPage(day: string, conversations: Digest[][], learned: string[]): Page {
  const listed = conversations.map(worthListing);
  return {
    path: dayPath(day),
    properties: { title: day, type: "daily", updated: day },
    lines: [
      ...section("Learned", learned),
      ...conversations.flatMap((turns, at) => linesOf(turns, listed[at] ?? [])),
    ],
    material: listed.flat().flatMap(materialOf),
  };
}
