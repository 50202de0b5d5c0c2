import {
  type Candidate,
  type CommandContext,
  type Interaction,
  localTime,
  type Memory,
  printable,
  type Storage,
} from "brain";
import { type Matcher, matcherOf, snippetOf } from "./snippet.ts";
import { WORD } from "./words.ts";

export interface Hit {
  id: string;
  kind: string;
  score: number;
  snippet: string;
  source: string;
  sessionId: string | null;
  project: string | null;
  timestamp: number;
  tags: string[];
}

/** What a terminal needs to show a hit. */
export interface Preview {
  shortId: string;
  matcher: Matcher;
}

// Only a random ending is cut: the prefix of a counter or a time would soon fit newer ids too.
const RANDOM_ENDING =
  /(?<=(?:^|[^\da-f])[\da-f]{8})(?:-[\da-f]{4}-4[\da-f]{3}-[\da-f]{4}-[\da-f]{12}|(?=\d*[a-f])[\da-f]{8,})$/;

async function shortIdOf(storage: Storage, id: string): Promise<string> {
  const prefix = id.replace(RANDOM_ENDING, "");
  return prefix !== id && (await storage.completeId(prefix, 2)).length === 1 ? prefix : id;
}

export async function describeHits(
  storage: Storage,
  candidates: Candidate[],
  terms: string[],
): Promise<{ hit: Hit; preview: Preview }[]> {
  const ids = candidates.map(({ id }) => id);
  const stored = [...(await storage.getInteractions(ids)), ...(await storage.getMemories(ids))];
  const records = new Map<string, Interaction | Memory>(stored.map((item) => [item.id, item]));
  const matcher = matcherOf(terms);
  const found: { hit: Hit; preview: Preview }[] = [];
  for (const { id, kind, score, sessionId } of candidates) {
    const record = records.get(id);
    // It was forgotten since the search.
    if (!record) continue;
    const texts = "content" in record ? [record.content] : [record.prompt, record.response];
    const hit: Hit = {
      id,
      kind,
      score,
      snippet: snippetOf(texts, matcher),
      source: record.source,
      sessionId: sessionId ?? null,
      project: record.project ?? null,
      timestamp: record.timestamp,
      tags: record.metadata?.tags ?? [],
    };
    found.push({ hit, preview: { shortId: await shortIdOf(storage, id), matcher } });
  }
  return found;
}

export function formatHits(
  hits: Hit[],
  previews: WeakMap<Hit, Preview>,
  { color, columns }: CommandContext,
): string {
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
    const body = (width ? Bun.wrapAnsi(hit.snippet, width, { hard: true }) : hit.snippet)
      .replace(WORD, (word) => (preview?.matcher(word) ? paint("1;33", word) : word))
      .replace(/^/gm, "  ");
    return `${heading.filter(Boolean).join("  ")}\n${body}`;
  };
  return hits.map(format).join("\n\n");
}
