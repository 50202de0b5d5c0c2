// The pages that draw on all days.
import { count } from "brain";
import { askedIn, materialOf, type Sitting } from "./daily.ts";
import { isCurrent, type Known, knownSections } from "./knowledge.ts";
import { cite, link, plain } from "./markdown.ts";
import { dayLink, type Page, projectLink, projectPath, section, topicPath } from "./page.ts";

/** All that belongs to a project or a topic, oldest first. */
export interface Subject {
  name: string;
  sittings: Sitting[];
  known: Known[];
}

const MOST_FILES = 10;
const MOST_TOPICS = 12;
/** Earlier days are linked, so that a page stays quick to open after years of work. */
const MOST_SITTINGS = 100;

/** The most frequent first. */
function ranked(names: string[]): string[] {
  const groups = [...Map.groupBy(names, (name) => name)];
  return groups.sort(([, a], [, b]) => b.length - a.length).map(([name]) => name);
}

function daysOf({ sittings, known }: Subject): string[] {
  return [...new Set([...sittings, ...known].map(({ day }) => day))].sort();
}

export function extentOf(sittings: Sitting[]): string {
  const conversations = new Set(sittings.map(({ opening }) => opening.conversation));
  const turns = sittings.reduce((sum, sitting) => sum + sitting.turns, 0);
  return `${count(conversations.size, "conversation")}, ${count(turns, "turn")}`;
}

function historyOf(sittings: Sitting[], { project }: { project: boolean }): string[] {
  const newest = sittings.toReversed();
  const lines = newest.slice(0, MOST_SITTINGS).flatMap(({ day, opening, closing }) => {
    const where = project && opening.project ? ` · ${projectLink(opening.project)}` : "";
    const line = `- ${dayLink(day)}${where} · ${askedIn(opening)} ${cite([opening.id])}`;
    if (project || !closing) return line;
    return [line, `  - *Ended with:* ${plain(closing.outcome)} ${cite([closing.id])}`];
  });
  const earlier = [...new Set(newest.slice(MOST_SITTINGS).map(({ day }) => day))];
  const months = [...Map.groupBy(earlier, (day) => day.slice(0, 7)).values()];
  return [
    ...section("Conversations", lines),
    ...section(
      "Earlier days",
      months.map((days) => `- ${days.map(dayLink).join(", ")}`),
    ),
  ];
}

function filesOf(sittings: Sitting[]): string[] {
  const lines = ranked(sittings.flatMap(({ files }) => files)).slice(0, MOST_FILES);
  return lines.map((file) => {
    const day = sittings.findLast(({ files }) => files.includes(file))?.day ?? "";
    return `- ${plain(`\`${file}\``)}, last on ${dayLink(day)}`;
  });
}

export function projectPage(project: Subject, topics: ReadonlySet<string>): Page {
  const { name, sittings, known } = project;
  const days = daysOf(project);
  const span = [...new Set([days[0], days.at(-1)])].flatMap((day) => (day ? dayLink(day) : []));
  const tags = ranked(sittings.flatMap((sitting) => sitting.tags)).filter((tag) => topics.has(tag));
  const links = tags.slice(0, MOST_TOPICS).map((tag) => link(topicPath(tag), tag));
  const turns = sittings.flatMap(({ opening, closing }) => [
    ...new Set([opening, closing ?? opening]),
  ]);
  const own = known.filter((one) => isCurrent(one) && !one.author);
  return {
    path: projectPath(name),
    properties: { title: name, type: "project", updated: days.at(-1) },
    lines: [
      "",
      `${extentOf(sittings)}: ${span.join(" to ")}.`,
      ...(links.length > 0 ? ["", `Topics: ${links.join(", ")}`] : []),
      ...knownSections(known, { project: false }),
      ...section("Files most worked on", filesOf(sittings)),
      ...historyOf(sittings, { project: false }),
    ],
    material: [
      ...turns.flatMap(materialOf),
      ...own.map(({ day, type, text, ids }) => ({ text: `${day}, ${type}: ${text}`, ids })),
    ],
  };
}

export function topicPage(topic: Subject): Page {
  const { name, sittings, known } = topic;
  return {
    path: topicPath(name),
    properties: { title: name, type: "topic", updated: daysOf(topic).at(-1) },
    lines: [...knownSections(known, { project: true }), ...historyOf(sittings, { project: true })],
  };
}
