// Finds the stretches of memory that bear on a question, and how much of it each one covers.
import { BrainError, type Interaction, type Memory } from "brain";
import { isFiller, stemOf, wordsOf } from "brain/kit";
import { z } from "zod";
import { shorten } from "./markdown.ts";
import { idsOf, type Statement } from "./page.ts";
import { isNarration, sentencesOf, subjectOf, unwrapped, withoutEmphasis } from "./prose.ts";
import type { Brain } from "./settings.ts";

export interface Passage extends Statement {
  record: Interaction | Memory;
  /** The share of the question that it holds, with rare words counting most. */
  coverage: number;
}

type Coverage = (stems: ReadonlySet<string>) => number;

const CANDIDATES = 20;
const READ_LENGTH = 50_000;
const SENTENCES = 12;
const PROMPT_LENGTH = 200;
const ANSWER_LENGTH = 500;
/** Words that frame a question about the past. Its answer need not hold them. */
const FRAMING = subjectOf(`ask choose chose decide decision happen know last mean pick reason recall
  remember said say tell time use used way work`);
const hits = z.array(z.object({ id: z.string() }));

async function coverageOf({ storage }: Brain, question: string): Promise<Coverage> {
  const all = [...new Set(wordsOf(question))].filter((word) => !isFiller(word));
  const telling = all.filter((word) => !FRAMING.has(stemOf(word)));
  const words = telling.length > 0 ? telling : all;
  const { total, counts } = await storage.frequencies(words);
  // A word that memory lacks weighs as its rarest do: it may be the point, or only a synonym.
  const weights = counts.map((held) => Math.log(1 + total / Math.max(1, held)));
  const sum = (some: number[]): number => some.reduce((a, b) => a + b, 0);
  const stems = words.map(stemOf);
  return (held) => sum(weights.filter((_, at) => held.has(stems[at] ?? ""))) / (sum(weights) || 1);
}

/** The earliest run of sentences within `length` that scores best. A short text comes whole. */
function bestStretch(
  text: string,
  length: number,
  score: (stretch: string) => number,
  skip?: (sentence: string) => boolean,
): string {
  const read = withoutEmphasis(unwrapped(text.slice(0, READ_LENGTH)));
  // Code counts too: an answer may be nothing but a command.
  const lines = read.replace(/^[ \t]*(?:```.*|#{1,6} )/gm, "").split("\n");
  const sentences = lines.flatMap(sentencesOf).filter((sentence) => !skip?.(sentence));
  const from = (at: number): string =>
    shorten(sentences.slice(at, at + SENTENCES).join(" "), length);
  if (read.length <= length) return shorten(sentences.join(" "), length);
  const nothing = score("");
  const starts = [...sentences.keys()].filter((at) => score(sentences[at] ?? "") > nothing);
  const stretches = (starts.length > 0 ? starts : [0]).map(from);
  const scores = stretches.map((stretch) => score(stretch));
  return stretches[scores.indexOf(Math.max(...scores))] ?? "";
}

function passageOf(record: Interaction | Memory, coverage: Coverage): Passage {
  const cover = (...texts: string[]): number =>
    coverage(subjectOf([record.project, ...texts].join(" ")));
  let parts: [label: string, text: string][];
  if ("content" in record) {
    parts = [["", bestStretch(record.content, ANSWER_LENGTH, cover)]];
  } else {
    const asked = bestStretch(record.prompt, PROMPT_LENGTH, cover);
    const answered = bestStretch(
      record.response,
      ANSWER_LENGTH,
      (one) => cover(asked, one) + cover(one) / 4,
      isNarration,
    );
    parts = [
      ["Asked: ", asked],
      ["Answered: ", answered],
    ];
  }
  const text = parts.flatMap(([label, part]) => (part ? label + part : [])).join("\n");
  const covered = text ? cover(...parts.map(([, part]) => part)) : 0;
  return { record, ids: idsOf(record), text, coverage: covered };
}

/** In the order of `recall`. Rules that do not hold are no answer. */
export async function findPassages(
  brain: Brain,
  { question, project }: { question: string; project?: string },
  caller: { cwd: string; signal: AbortSignal },
): Promise<Passage[]> {
  const { commands, storage } = brain;
  if (!commands.list().some(({ name }) => name === "recall")) {
    throw new BrainError('ask searches with recall, which is off. Run "brain ext enable recall".');
  }
  const found = await commands.run(
    "recall",
    { query: question, project, limit: CANDIDATES },
    caller,
  );
  const ids = hits.parse(found.result).map(({ id }) => id);
  const memories = (await storage.getMemories(ids)).filter(
    ({ kind, metadata }) => kind !== "rule" || metadata?.state === "active",
  );
  const records = [...memories, ...(await storage.getInteractions(ids))];
  const coverage = await coverageOf(brain, question);
  const passages = records
    .sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id))
    .map((record) => passageOf(record, coverage));
  return passages.filter(
    ({ text }, at) => text && passages.findIndex((other) => other.text === text) === at,
  );
}
