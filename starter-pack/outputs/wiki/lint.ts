import { BrainError, type CommandContext, count, messageOf, toTimestamp } from "brain";
import { type Llm, wordsOf } from "brain/kit";
import { isDenial, judge, type Pair, relatedClaims } from "./contradictions.ts";
import { type Note, readNotes } from "./links.ts";
import type { Vault } from "./vault.ts";

const SEVERITIES = {
  broken_links: "error",
  contradictions: "error",
  orphan_pages: "warning",
  stale_pages: "warning",
  missing_cross_references: "info",
  data_gaps: "info",
  index_drift: "info",
} as const;

type Check = keyof typeof SEVERITIES;
type Flaw = { file: string; message: string; suggestion: string };

export interface Report {
  pages: number;
  checks: string[];
  /** Whether a model looked for contradictions. */
  usedModel: boolean;
  findings: (Flaw & { check: string; severity: (typeof SEVERITIES)[Check] })[];
}

const DAY = 86_400_000;
const SHORTEST_TITLE = 4;

const isRoot = ({ path }: Note): boolean => path === "index.md" || path === "log.md";
const linkTo = ({ path }: Note): string => `[[${path.replace(/\.md$/, "")}]]`;
const leadsFrom = (note: Note): Set<string | undefined> => new Set(note.links.map(({ to }) => to));

function dateOf({ file: { properties } }: Note): number | undefined {
  return toTimestamp(properties.updated ?? properties.date ?? properties.created);
}

function missingTargets(notes: Note[]): { file: string; target: string }[] {
  return notes.flatMap(({ path, links }) =>
    links.filter(({ to }) => !to).map(({ target }) => ({ file: path, target })),
  );
}

function brokenLinks(notes: Note[]): Flaw[] {
  const once = new Map(missingTargets(notes).map((one) => [JSON.stringify(one), one]));
  return [...once.values()].map(({ file, target }) => ({
    file,
    message: `[[${target}]] leads nowhere.`,
    suggestion: "Write that page, or mend the link.",
  }));
}

function dataGaps(notes: Note[]): Flaw[] {
  const groups = Map.groupBy(missingTargets(notes), ({ target }) => target.toLowerCase());
  return [...groups.values()].flatMap(([first, ...more]) => {
    if (!first || more.length === 0) return [];
    const message = `[[${first.target}]] is linked ${count(more.length + 1, "time")}, and has no page.`;
    return { file: first.file, message, suggestion: "Write one." };
  });
}

function orphanPages(notes: Note[]): Flaw[] {
  const linked = new Set(
    notes.flatMap(({ path, links }) => links.flatMap(({ to }) => (to && to !== path ? to : []))),
  );
  const orphans = notes.filter((note) => !isRoot(note) && !linked.has(note.path));
  return orphans.map((note) => ({
    file: note.path,
    message: "No page links to it.",
    suggestion: `Add ${linkTo(note)} to a related page.`,
  }));
}

/** A day's log is a record, and a compiled overview is as fresh as memory: neither goes stale. */
function stalePages(notes: Note[], staleDays: number): Flaw[] {
  const cutOff = Date.now() - staleDays * DAY;
  const recent = notes.filter((note) => (dateOf(note) ?? 0) >= cutOff);
  return notes.flatMap((note) => {
    const date = dateOf(note);
    const keepsItself = note.file.seal && /^(?:Daily|Projects|Topics)\//.test(note.path);
    if (date === undefined || date >= cutOff || keepsItself) return [];
    const user = recent.find(({ links }) => links.some(({ to }) => to === note.path));
    if (!user) return [];
    return {
      file: note.path,
      message: `It is ${count(Math.floor((Date.now() - date) / DAY), "day")} old, yet the recent ${user.path} links to it.`,
      suggestion: 'Check that it still holds, then set its "updated" property.',
    };
  });
}

/** In the person's own text only: a quotation is never given links. */
function missingCrossReferences(notes: Note[]): Flaw[] {
  const phraseOf = (text: string): string => ` ${wordsOf(text).join(" ")} `;
  const named = notes
    .filter((note) => !isRoot(note) && note.path !== "Rules.md")
    .map((note) => ({ other: note, phrase: phraseOf(note.title) }))
    .filter(({ phrase }) => phrase.trim().length >= SHORTEST_TITLE);
  return notes.flatMap((note) => {
    if (note.path === "log.md" || !note.ownText.trim()) return [];
    const [text, linked] = [phraseOf(note.ownText), leadsFrom(note)];
    return named
      .filter(
        ({ other, phrase }) => other !== note && !linked.has(other.path) && text.includes(phrase),
      )
      .map(({ other }) => ({
        file: note.path,
        message: `It mentions "${other.title}" without a link.`,
        suggestion: `Link to ${linkTo(other)}.`,
      }));
  });
}

function indexDrift(notes: Note[]): Flaw[] {
  const index = notes.find(({ path }) => path === "index.md");
  if (!index) {
    return [
      { file: "index.md", message: "There is no index.", suggestion: 'Run "brain wiki compile".' },
    ];
  }
  const listed = leadsFrom(index);
  const unlisted = notes.filter((note) => !isRoot(note) && !listed.has(note.path));
  return unlisted.map((note) => ({
    file: note.path,
    message: "The index does not list it.",
    suggestion: `Add ${linkTo(note)} to index.md.`,
  }));
}

function contradiction([a, b]: Pair): Flaw {
  const message = `"${a.text}" contradicts "${b.text}" in ${b.path}.`;
  return { file: a.path, message, suggestion: "Change or withdraw one of them." };
}

export async function lint(
  vault: Vault,
  { llm, staleDays }: { llm?: Llm; staleDays: number },
  { signal, warn }: CommandContext,
): Promise<Report> {
  if (!vault.exists())
    throw new BrainError(`There is no vault in ${vault.root}. Run "brain wiki compile".`);
  const notes = readNotes(vault, warn);
  const related = relatedClaims(notes);
  let judged: Pair[] | undefined;
  try {
    if (llm)
      judged = await judge(
        llm,
        related.filter((pair) => !isDenial(pair)),
        signal,
      );
  } catch (error) {
    signal.throwIfAborted();
    warn(`Only outright denials count as contradictions, as the model failed: ${messageOf(error)}`);
  }
  const found = (check: Check, flaws: Flaw[]): Report["findings"] =>
    flaws.map((flaw) => ({ check, severity: SEVERITIES[check], ...flaw }));
  const findings = [
    ...found("broken_links", brokenLinks(notes)),
    ...found("contradictions", [...related.filter(isDenial), ...(judged ?? [])].map(contradiction)),
    ...found("orphan_pages", orphanPages(notes)),
    ...found("stale_pages", stalePages(notes, staleDays)),
    ...found("missing_cross_references", missingCrossReferences(notes)),
    ...found("data_gaps", dataGaps(notes)),
    ...found("index_drift", indexDrift(notes)),
  ];
  return {
    pages: notes.length,
    checks: Object.keys(SEVERITIES),
    usedModel: judged !== undefined,
    findings,
  };
}
