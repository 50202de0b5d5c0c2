/** Reads the deep layer into redacted, distinct examples, oldest first within each kind. */
import type { Interaction } from "brain";
import { stableId } from "brain/kit";
import { corrects } from "./corrections.ts";
import {
  conversationOf,
  type Example,
  fromTurn,
  isHeldOut,
  isMine,
  type Preference,
  questionFor,
} from "./examples.ts";
import type { Brain } from "./settings.ts";

export interface DataSet {
  examples: Example[];
  preferences: Preference[];
  duplicates: number;
}

/** A request, and each correction that followed it. Only ids, since there are many. */
interface Exchange {
  ids: string[];
  promoted: boolean;
  /** The end of the latest answer. */
  ending: string;
}

const BATCH = 200;

async function findExchanges(brain: Brain, signal: AbortSignal): Promise<Exchange[]> {
  const wanted = new Set<Exchange>();
  const latest = new Map<string, Exchange>();
  for await (const turn of brain.storage.interactions()) {
    signal.throwIfAborted();
    const conversation = conversationOf(turn);
    const before = latest.get(conversation);
    latest.delete(conversation);
    if (!isMine(turn)) continue;
    const continues = before && corrects(turn.prompt, before.ending);
    const exchange: Exchange = continues ? before : { ids: [], promoted: false, ending: "" };
    exchange.ids.push(turn.id);
    exchange.promoted ||= turn.promoted === true;
    exchange.ending = turn.response.trimEnd().slice(-1);
    latest.set(conversation, exchange);
    if (exchange.promoted || continues) wanted.add(exchange);
  }
  return [...wanted];
}

/** A corrected answer is never taught: the request goes with the answer that stood. */
function addExchange(data: DataSet, turns: Interaction[], promoted: boolean): void {
  const [first] = turns;
  const answer = turns.at(-1)?.response;
  if (!first?.prompt.trim() || !answer?.trim()) return;
  const example = { ...fromTurn(first), answer, sources: turns.map(({ id }) => id) };
  if (promoted) {
    // The last answer often makes sense only with what was said to get it.
    data.examples.push({ ...example, prompt: turns.map(({ prompt }) => prompt).join("\n\n") });
  }
  for (const { response: rejected } of turns.slice(0, -1)) {
    if (rejected.trim() && rejected !== answer) data.preferences.push({ ...example, rejected });
  }
}

async function addMemories(brain: Brain, data: DataSet): Promise<void> {
  const redact = brain.use("redact");
  for (const kind of ["rule", "fact", "note"] as const) {
    for await (const memory of brain.storage.memories({ kind })) {
      const state = memory.metadata?.state ?? (kind === "rule" ? "proposed" : "active");
      if (state !== "active" || !isMine(memory) || !memory.content.trim()) continue;
      const { id, timestamp, evidence = [] } = memory;
      // What was drawn from a conversation stays on its side of the split. Rules are always taught.
      const cited = kind === "rule" ? [] : await brain.storage.getInteractions(evidence);
      if (!cited.every(isMine)) continue;
      // Before the question is made, as that would split a secret into words that look harmless.
      const answer = redact.text(memory.content);
      const prompt = questionFor({ ...memory, content: answer });
      const heldOut = cited.some(isHeldOut);
      data.examples.push({ kind, prompt, answer, timestamp, heldOut, sources: [id, ...evidence] });
    }
  }
}

/** The first copy wins, so a later one moves nothing across the split. */
function distinct<T extends Example>(all: T[], textsOf: (example: T) => string[]): T[] {
  const firsts = new Map<string, T>();
  for (const example of all) {
    const key = stableId(textsOf(example).map((text) => text.trim().replace(/\s+/g, " ")));
    const first = firsts.get(key);
    if (first) first.sources.push(...example.sources);
    else firsts.set(key, { ...example, sources: [...example.sources] });
  }
  return [...firsts.values()];
}

export async function collect(brain: Brain, signal: AbortSignal): Promise<DataSet> {
  const redact = brain.use("redact");
  const data: DataSet = { examples: [], preferences: [], duplicates: 0 };
  await addMemories(brain, data);
  const exchanges = await findExchanges(brain, signal);
  for (let start = 0; start < exchanges.length; start += BATCH) {
    signal.throwIfAborted();
    const batch = exchanges.slice(start, start + BATCH);
    const turns = new Map<string, Interaction>();
    for (const turn of await brain.storage.getInteractions(batch.flatMap(({ ids }) => ids))) {
      const [prompt, response] = [redact.text(turn.prompt), redact.text(turn.response)];
      turns.set(turn.id, { ...turn, prompt, response });
    }
    for (const { ids, promoted } of batch) {
      const own = ids.flatMap((id) => turns.get(id) ?? []);
      if (own.length === ids.length) addExchange(data, own, promoted);
    }
  }
  const examples = distinct(data.examples, ({ prompt, answer }) => [prompt, answer]);
  const preferences = distinct(data.preferences, (pair) => [
    pair.prompt,
    pair.answer,
    pair.rejected,
  ]);
  const duplicates =
    data.examples.length - examples.length + data.preferences.length - preferences.length;
  return { examples, preferences, duplicates };
}
