/** Keeps the rules in step with what is stored and forgotten. */
import type { Interaction, Memory, Storage } from "brain";
import type { Book } from "./book.ts";
import { mayHoldRule } from "./detect/gate.ts";
import { detect } from "./detect/index.ts";
import { file, withoutTwins } from "./filing.ts";
import { isMine, type RuleRecord, type Statement, stateOf } from "./record.ts";

/** Returns the rules that it made active. */
export async function learn(
  storage: Storage,
  book: Book,
  interaction: Interaction,
): Promise<Memory[]> {
  if (!isMine(interaction)) return [];
  const { id: interactionId, sessionId, project, timestamp } = interaction;
  const findings = detect(interaction.prompt);
  if (findings.length === 0) return [];
  return book.update(async ({ memories, records: stored }) => {
    const records = new Map(stored);
    for (const finding of findings) {
      const isSaid = (said: Statement): boolean =>
        said.interactionId === interactionId && said.quote === finding.quote;
      if (records.values().some(({ statements }) => statements.some(isSaid))) continue;
      const said = { interactionId, sessionId, project, timestamp, ...finding };
      const record = await file(storage, { memories, records }, said);
      if (record) records.set(record.id, record);
    }
    return [...records.values()].filter((record) => record !== stored.get(record.id));
  });
}

/** Returns the rules that it made active, and that nothing later superseded. */
export async function readHistory(
  storage: Storage,
  book: Book,
  signal: AbortSignal,
): Promise<Memory[]> {
  const learned = new Set<string>();
  for await (const interaction of storage.interactions()) {
    signal.throwIfAborted();
    if (!mayHoldRule(interaction.prompt)) continue;
    for (const { id } of await learn(storage, book, interaction)) learned.add(id);
  }
  const { memories } = await book.read();
  return [...memories.values()].filter(
    (rule) => learned.has(rule.id) && stateOf(rule) === "active",
  );
}

function without(record: RuleRecord, gone: Set<string>): RuleRecord {
  const isGone = ({ interactionId = "" }: Statement): boolean => gone.has(interactionId);
  const lost = record.statements.filter(isGone);
  const statements = record.statements.filter((said) => !isGone(said));
  const history = record.history?.filter(
    ({ content }) => !lost.some(({ quote }) => quote === content),
  );
  const { wording, decision } = record;
  if (statements.length > 0 || wording === undefined) return { ...record, statements, history };
  // What the person wrote themselves outlives the conversation that prompted it.
  const timestamp = decision?.timestamp ?? Date.now();
  const own: Statement = {
    quote: wording,
    certainty: "clear",
    timestamp,
    project: lost[0]?.project,
  };
  return { ...record, statements: [own], history };
}

/** Takes out the quotes of what is gone. A rule that one of those had superseded returns. */
export async function unlearn(book: Book, ids: string[]): Promise<void> {
  const gone = new Set(ids);
  book.invalidate();
  await book.update(({ records }) => Array.from(records.values(), (one) => without(one, gone)));
}

/** Fits in the rules that something else has stored, and returns all as it found them. */
export async function absorb(book: Book): Promise<Map<string, Memory>> {
  book.invalidate();
  const { memories } = await book.read();
  await book.update(({ records }) => withoutTwins(records.values()));
  return memories;
}
