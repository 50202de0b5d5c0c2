import { count, type Memory } from "brain";
import type { Cache } from "./cache.ts";
import { dailyPage, type Sitting, sittingOf } from "./daily.ts";
import type { Digest } from "./digest.ts";
import {
  decisionPage,
  isCurrent,
  type Known,
  knownFromMemory,
  knownFromTurn,
  lineOf,
  rulesPage,
} from "./knowledge.ts";
import { link } from "./markdown.ts";
import { extentOf, projectPage, type Subject, topicPage } from "./overviews.ts";
import { dayLink, type Page, projectLink, section, topicPath } from "./page.ts";

/** A tag that came up once is no topic yet. */
const LEAST_FOR_TOPIC = 2;

function subjectIn(subjects: Map<string, Subject>, name: string): Subject {
  const subject = subjects.get(name) ?? { name, sittings: [], known: [] };
  subjects.set(name, subject);
  return subject;
}

const byName = (a: Subject, b: Subject): number => (a.name < b.name ? -1 : 1);

/** Every page but the log, a day at a time. `filed` are index lines for answers and kept notes. */
export function* pagesOf(cache: Cache, memories: Memory[], filed: () => string[]): Generator<Page> {
  const stored = memories.flatMap(knownFromMemory);
  const storedByDay = Map.groupBy(stored, ({ day }) => day);
  const stated = new Set(stored.flatMap(({ type, ids }) => (type === "decision" ? ids : [])));
  const projects = new Map<string, Subject>();
  const tags = new Map<string, Subject>();
  const evidence = new Map<string, Digest>();
  const decisions: Known[] = [];
  const dayLines: string[] = [];

  for (const day of [...new Set([...cache.days(), ...storedByDay.keys()])].sort()) {
    const turns = cache.turnsOf(day);
    // Where a model has put a turn's decision into a fact, that one stands.
    const spoken = turns.filter(({ id }) => !stated.has(id)).flatMap(knownFromTurn);
    const known = [...(storedByDay.get(day) ?? []), ...spoken];
    const conversations = [...Map.groupBy(turns, (turn) => turn.conversation).values()];
    const sittings: Sitting[] = conversations.flatMap((part) => sittingOf(day, part));
    for (const turn of turns) {
      if (stated.has(turn.id) || turn.decisions.length > 0) evidence.set(turn.id, turn);
    }
    for (const sitting of sittings) {
      const { project } = sitting.opening;
      if (project) subjectIn(projects, project).sittings.push(sitting);
    }
    for (const part of conversations) {
      // A topic quotes a turn that has its tag, which need not be the conversation's first.
      for (const tag of new Set(part.flatMap((turn) => turn.tags))) {
        const tagged = part.filter((turn) => turn.asked && turn.tags.includes(tag));
        subjectIn(tags, tag).sittings.push(...sittingOf(day, tagged));
      }
    }
    for (const one of known) {
      if (one.type === "decision") decisions.push(one);
      if (one.project) subjectIn(projects, one.project).known.push(one);
      if (isCurrent(one)) for (const tag of new Set(one.tags)) subjectIn(tags, tag).known.push(one);
    }
    const worked = new Set(sittings.flatMap(({ opening }) => opening.project ?? []));
    dayLines.unshift(`- ${[dayLink(day), ...[...worked].map(projectLink)].join(" · ")}`);
    const learned = known.filter(isCurrent).map((one) => lineOf(one, { project: true }));
    yield dailyPage(day, conversations, learned);
  }

  const topics = [...tags.values()]
    .filter(({ sittings, known }) => sittings.length + known.length >= LEAST_FOR_TOPIC)
    .sort(byName);
  const topicNames = new Set(topics.map(({ name }) => name));
  const rules = stored.filter(({ type }) => type === "rule");
  for (const project of projects.values()) yield projectPage(project, topicNames);
  for (const topic of topics) yield topicPage(topic);
  for (const decision of decisions) {
    yield decisionPage(
      decision,
      decision.ids.flatMap((id) => evidence.get(id) ?? []),
    );
  }
  yield rulesPage(rules);

  const active = count(rules.filter(isCurrent).length, "active rule");
  const projectLines = [...projects.values()]
    .sort(byName)
    .map(({ name, sittings }) => `- ${projectLink(name)} · ${extentOf(sittings)}`);
  const topicLines = topics.map(({ name }) => `- ${link(topicPath(name), name)}`);
  const decisionLines = decisions.map((one) => lineOf(one, { project: true, day: true }));
  yield {
    path: "index.md",
    properties: { title: "Index", type: "index" },
    lines: [
      "",
      "Compiled by `brain wiki compile`. Write on any page: what you add, change or delete stays so.",
      "`brain show ID` prints the source of a statement.",
      "",
      `${link("Rules", active)} · ${link("log", "Log")}`,
      ...section("Projects", projectLines),
      ...section("Decisions", decisionLines.reverse()),
      ...section("Topics", topicLines),
      ...filed(),
      ...section("Days", dayLines),
    ],
  };
}
