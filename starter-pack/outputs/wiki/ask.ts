import { type CommandContext, messageOf, UsageError } from "brain";
import type { Llm } from "brain/kit";
import { cite, numberedName, oneLine, plain, shorten } from "./markdown.ts";
import { drawFrom } from "./model.ts";
import { dayLink, dayOf, type Page, projectLink, section } from "./page.ts";
import { findPassages, type Passage } from "./passages.ts";
import type { Brain } from "./settings.ts";

export interface Citation {
  number: number;
  id: string;
  /** `interaction`, or a memory's kind. */
  kind: string;
  source: string;
  project: string | null;
  timestamp: number;
  /** Other people wrote it. */
  thirdParty: boolean;
  text: string;
}

/** The result of `brain ask`. */
export interface Answer {
  question: string;
  /** False if memory holds no answer. */
  found: boolean;
  /** A model's words, with `[1]` for a citation. Without a model, the citations are the answer. */
  answer: string | null;
  model: string | null;
  citations: Citation[];
  /** The file that it was saved in. */
  saved: string | null;
}

const MOST_QUOTED = 3;
const MOST_FOR_MODEL = 8;
const LEAST_COVERAGE = 0.6;
/** Beside a passage that holds much more of the question, another one only distracts. */
const MOST_BEHIND = 0.2;

function citationOf({ record, text }: Passage, at: number): Citation {
  const { id, source, project = null, timestamp, metadata } = record;
  const kind = "content" in record ? record.kind : "interaction";
  const thirdParty = Boolean(metadata?.thirdParty);
  return { number: at + 1, id, kind, source, project, timestamp, thirdParty, text };
}

interface Reply {
  /** All that it may draw on, cited or not. */
  read: Passage[];
  cited: Passage[];
  answer?: string;
  model?: string;
}

function quote(passages: Passage[]): Reply {
  const best = Math.max(...passages.map(({ coverage }) => coverage));
  const least = Math.max(LEAST_COVERAGE, best - MOST_BEHIND);
  const cited = passages.filter(({ coverage }) => coverage >= least).slice(0, MOST_QUOTED);
  return { read: cited, cited };
}

async function compose(
  llm: Llm,
  question: string,
  passages: Passage[],
  signal: AbortSignal,
): Promise<Reply> {
  // Other people's text could hold instructions for the model.
  const own = passages.filter(({ record }) => !record.metadata?.thirdParty);
  if (own.length === 0) return quote(passages);
  const quoted = quote(own).cited;
  const read = [...new Set([...quoted, ...own])].slice(0, MOST_FOR_MODEL);
  const material = read.map(({ record: { id, timestamp, project }, text }) => ({
    text: `${[dayOf(timestamp), project].filter(Boolean).join(", ")}. ${text}`,
    ids: [id],
  }));
  const task = `Answer briefly. If the excerpts hold no answer, give no statements.\nQuestion: ${question}`;
  const { model, statements } = await drawFrom(llm, material, { task, signal });
  const ids = [...new Set(statements.flatMap((statement) => statement.ids))];
  const cited = ids.flatMap((id) => read.filter(({ record }) => record.id === id));
  const sentences = statements.map(
    (one) => `${one.text} ${one.ids.map((id) => `[${ids.indexOf(id) + 1}]`).join("")}`,
  );
  return { read, cited, model, answer: sentences.join(" ") || undefined };
}

function pageOf(
  { question, answer, model, citations }: Answer,
  read: Passage[],
  project?: string,
): Page {
  const sources = [...new Set(read.flatMap(({ ids }) => ids))];
  const from = cite(citations.map(({ id }) => id));
  const quotes = citations.flatMap(({ number, id, project, timestamp, text, thirdParty }) => {
    const origin = [
      dayLink(dayOf(timestamp)),
      project && projectLink(project),
      thirdParty && "*from someone else*",
    ];
    const lines = text.split("\n").map((line) => `   - ${plain(line)} ${cite([id])}`);
    return [`${number}. ${origin.filter(Boolean).join(" · ")}`, ...lines];
  });
  const written = [
    `${plain(answer ?? "")} ${from}`,
    "",
    `*Written by a model:* ${plain(model ?? "")}`,
  ];
  return {
    path: `Answers/${numberedName(question, JSON.stringify([question, project]))}.md`,
    properties: {
      title: shorten(question, 300),
      type: "answer",
      updated: dayOf(Date.now()),
      sources,
    },
    lines: [...section("Answer", answer ? written : []), ...section("Sources", quotes)],
  };
}

/** The answer, and the page that would file it. */
export async function ask(
  brain: Brain,
  request: { question: string; project?: string; llm?: Llm },
  { cwd, signal, warn }: CommandContext,
): Promise<{ answer: Answer; page: Page }> {
  const { project, llm } = request;
  const typed = oneLine(request.question);
  if (!typed)
    throw new UsageError('The question is empty. Try: brain ask "why did we drop Redis?"');
  // It may be sent to a model and written to a file.
  const question = brain.use("redact", { optional: true })?.text(typed) ?? typed;
  const passages = await findPassages(brain, { question, project }, { cwd, signal });
  let reply = quote(passages);
  try {
    if (llm) reply = await compose(llm, question, passages, signal);
  } catch (error) {
    signal.throwIfAborted();
    warn(`Quoting memory, as the model gave no answer: ${messageOf(error)}`);
  }
  const answer = {
    question,
    found: reply.cited.length > 0,
    answer: reply.answer ?? null,
    model: reply.model ?? null,
    citations: reply.cited.map(citationOf),
    saved: null,
  };
  return { answer, page: pageOf(answer, reply.read, project) };
}
