// Rules, decisions, pitfalls, to-dos and notes: what is known, as against what happened.
import type { Memory } from "brain";
import type { Digest } from "./digest.ts";
import { cite, link, numberedName, plain, shorten } from "./markdown.ts";
import { dayLink, dayOf, idsOf, type Page, projectLink, type Statement, section } from "./page.ts";

export interface Known extends Statement {
  /** `rule`, `decision`, `pitfall`, `todo`, or another kind of memory. */
  type: string;
  /** Tells it from the others, whatever its wording. */
  key: string;
  day: string;
  project?: string;
  /** Of a rule. */
  state?: string;
  /** Of a decision: why, and the words that show it. */
  reason?: string;
  quote?: string;
  /** Who wrote it, if not the person. */
  author?: string;
  tags: string[];
}

const TITLE_LENGTH = 80;
/** A rule may have been said a hundred times. `brain show` lists them all. */
const MOST_CITED = 4;
const TEXT_LENGTH = 1000;
const RULE_STATES = { active: "Active", proposed: "Proposed", superseded: "Superseded" };

const textOf = (value: unknown): string | undefined =>
  typeof value === "string" && value ? value : undefined;

export function knownFromMemory(memory: Memory): Known[] {
  const { id, kind, content, timestamp, project, metadata = {} } = memory;
  if (metadata.state === "rejected") return [];
  const author = textOf(metadata.owner) ?? (metadata.thirdParty ? "someone else" : undefined);
  const [statement = "", ...reasons] = content.split(" Reason: ");
  const isDecision = kind === "fact" && metadata.type === "decision";
  const known = {
    type: (kind === "fact" && textOf(metadata.type)) || kind,
    key: id,
    text: shorten(isDecision ? statement : content, TEXT_LENGTH),
    ids: idsOf(memory),
    day: dayOf(timestamp),
    project: project || undefined,
    state: author && metadata.state === "active" ? "proposed" : textOf(metadata.state),
    reason: isDecision ? reasons.join(" ") : undefined,
    quote: textOf(metadata.quote),
    author,
    tags: Array.isArray(metadata.tags) ? metadata.tags.flatMap((tag) => textOf(tag) ?? []) : [],
  };
  return [known];
}

/** The decisions that the person stated in so many words. These need no model. */
export function knownFromTurn({ id, timestamp, project, decisions, tags }: Digest): Known[] {
  return decisions.map((text, at) => {
    const key = `${id} ${at}`;
    return { type: "decision", key, text, ids: [id], day: dayOf(timestamp), project, tags };
  });
}

/** Whether it holds today, which a proposed or replaced rule does not. */
export const isCurrent = ({ type, state }: Known): boolean => type !== "rule" || state === "active";

const decisionPath = ({ text, key }: Known): string => `Decisions/${numberedName(text, key)}.md`;

/** A list item. `context` says which of its project and day the page does not already show. */
export function lineOf(known: Known, context: { project?: boolean; day?: boolean }): string {
  const { type, text, project, day, author, ids } = known;
  const parts = [
    type === "decision" ? link(decisionPath(known), shorten(text, 160)) : plain(text),
    author && `*from* ${plain(author)}`,
    context.project && project && projectLink(project),
    context.day && dayLink(day),
  ];
  const label = context.day ? "" : `*${plain(type) || "memory"}:* `;
  const box = type === "todo" && context.day ? "[ ] " : "";
  return `- ${box}${label}${parts.filter(Boolean).join(" · ")} ${cite(ids.slice(0, MOST_CITED))}`;
}

/** A section for each type. */
export function knownSections(all: Known[], { project }: { project: boolean }): string[] {
  const headings = new Map([
    ["rule", "Rules"],
    ["decision", "Decisions"],
    ["pitfall", "Pitfalls"],
    ["todo", "To do"],
  ]);
  const groups = Map.groupBy(all.filter(isCurrent), ({ type }) => headings.get(type) ?? "Notes");
  return [...headings.values(), "Notes"].flatMap((heading) => {
    const lines = groups.get(heading)?.map((known) => lineOf(known, { project, day: true }));
    return section(heading, lines ?? []);
  });
}

export function rulesPage(rules: Known[]): Page {
  const lines = Object.entries(RULE_STATES).flatMap(([state, heading]) => {
    const inState = rules.filter((rule) => rule.state === state);
    return section(
      heading,
      inState.map((rule) => lineOf(rule, { project: true, day: true })),
    );
  });
  const intro = "A rule that names no project holds everywhere. `brain rules` changes them.";
  return {
    path: "Rules.md",
    properties: { title: "Rules", type: "rules" },
    lines: ["", lines.length > 0 ? intro : "There are none yet.", ...lines],
  };
}

export function decisionPage(decision: Known, evidence: Digest[]): Page {
  const { text, reason, quote, project, day, ids } = decision;
  const quotes = evidence.flatMap(({ id, asked, outcome }) => [
    `- **Asked:** ${plain(asked)} ${cite([id])}`,
    ...(outcome ? [`- **Answered:** ${plain(outcome)} ${cite([id])}`] : []),
  ]);
  const said = quote ? [`- **In these words:** ${plain(quote)} ${cite(ids)}`] : [];
  const where = project ? ` in ${projectLink(project)}` : "";
  return {
    path: decisionPath(decision),
    properties: {
      title: shorten(text, TITLE_LENGTH),
      type: "decision",
      updated: day,
      sources: ids,
    },
    lines: [
      ...section("Decision", [
        `${plain(text)} ${cite(ids)}`,
        "",
        `Made on ${dayLink(day)}${where}.`,
      ]),
      ...section("Reason", reason ? [`${plain(reason)} ${cite(ids)}`] : []),
      ...section("Evidence", [...said, ...quotes]),
    ],
  };
}
