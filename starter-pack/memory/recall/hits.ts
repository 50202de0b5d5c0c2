import { type CommandContext, localTime, printable, type Storage } from "brain";
import type { Hit } from "brain/kit";
import { kindOf, sessionOf } from "./candidates.ts";
import { textsOf } from "./index-text.ts";
import type { Matcher } from "./matching.ts";
import type { WeighedTerm } from "./rarity.ts";
import type { Results } from "./search.ts";
import { highlight, snippetOf } from "./snippet.ts";

/** What only a terminal shows stays out of the result, which is the public JSON. */
const previews = new WeakMap<Hit, { shortId: string; matcher: Matcher }>();

// Only a random ending is cut: the prefix of a counter or a time would soon fit newer ids too.
const RANDOM_ENDING =
  /(?<=(?:^|[^\da-f])[\da-f]{8})(?:-[\da-f]{4}-4[\da-f]{3}-[\da-f]{4}-[\da-f]{12}|(?=\d*[a-f])[\da-f]{8,})$/;

async function shortIdOf(storage: Storage, id: string): Promise<string> {
  const prefix = id.replace(RANDOM_ENDING, "");
  return prefix !== id && (await storage.completeId(prefix, 2)).length === 1 ? prefix : id;
}

/** With `terms`, each hit says why it ranks where it does. */
export async function describeHits(
  storage: Storage,
  { hits, matcher, evidence }: Results,
  terms?: WeighedTerm[],
): Promise<Hit[]> {
  const described: Hit[] = [];
  for (const { record, score, reasons } of hits) {
    const { id, source, timestamp } = record;
    const hit: Hit = {
      id,
      kind: kindOf(record),
      score,
      snippet: snippetOf(textsOf(record), matcher),
      source,
      sessionId: sessionOf(record) ?? null,
      project: record.project ?? null,
      timestamp,
      tags: record.metadata?.tags ?? [],
    };
    const found = (term: number): boolean => Boolean(evidence.get(id)?.counts[term]);
    const words = terms?.map(({ text, share }, term) => ({
      word: text,
      share,
      found: found(term),
    }));
    if (words) hit.explain = { reasons, words };
    previews.set(hit, { shortId: await shortIdOf(storage, id), matcher });
    described.push(hit);
  }
  return described;
}

function explanationOf({ score, explain }: Hit): string[] {
  if (!explain) return [];
  const list = (label: string, wanted: boolean): string[] => {
    const words = explain.words.filter(({ found }) => found === wanted);
    const shown = words.map(
      ({ word, share }) => `${word} (in ${Number((share * 100).toPrecision(2))}%)`,
    );
    return words.length > 0 ? [`${label}: ${shown.join(", ")}`] : [];
  };
  const sum = `score ${score.toFixed(2)}: ${explain.reasons.join(", ")}`;
  return [sum, ...list("has", true), ...list("lacks", false)];
}

export function formatHits(hits: Hit[], { color, columns }: CommandContext): string {
  const paint = (code: string, text: string): string =>
    color ? `\x1b[${code}m${text}\x1b[0m` : text;
  const field = (code: string, text: string): string =>
    paint(code, printable(text).replace(/\s+/g, " "));

  const format = (hit: Hit): string => {
    const preview = previews.get(hit);
    const heading = [
      localTime(hit.timestamp),
      field("36", hit.kind === "interaction" ? hit.source : hit.kind),
      hit.project && field("32", hit.project),
      field("2", preview?.shortId ?? hit.id),
    ];
    const width = columns && Math.max(20, columns - 2);
    const wrapped = width ? Bun.wrapAnsi(hit.snippet, width, { hard: true }) : hit.snippet;
    const mark = (word: string): string => paint("1;33", word);
    const lines = [
      preview && color ? highlight(wrapped, preview.matcher, mark) : wrapped,
      ...explanationOf(hit).map((line) => field("2", line)),
    ];
    return `${heading.filter(Boolean).join("  ")}\n${lines.join("\n").replace(/^/gm, "  ")}`;
  };
  return hits.map(format).join("\n\n");
}
