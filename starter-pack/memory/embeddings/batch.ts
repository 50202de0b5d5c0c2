import type { Interaction, Memory } from "brain";
import type { Embedded, Embedder, Vectors } from "brain/kit";
import { RefusedError } from "./endpoint.ts";
import { passagesOf } from "./passages.ts";

/** Few enough for any endpoint, and for a stop to lose next to nothing. */
const TEXTS_PER_CALL = 32;

export interface Pending {
  record: Interaction | Memory;
  passages: string[];
  version: string;
}

export function pendingOf(record: Interaction | Memory, mostPassages: number): Pending {
  const passages = passagesOf(record, mostPassages);
  // What filters read is stored with the vectors, so a change of it is a new version too.
  const { project, source, timestamp, metadata } = record;
  const own = "kind" in record ? [record.kind] : [record.sessionId, record.promoted];
  const all = JSON.stringify([passages, project, source, timestamp, metadata?.tags, own]);
  return { record, passages, version: Bun.hash(all).toString(36) };
}

/** Those that have no vectors or old ones, in batches. */
export async function batchesOf(
  vectors: Vectors,
  model: string,
  all: Pending[],
): Promise<Pending[][]> {
  const versions = await vectors.versions(
    model,
    all.map(({ record }) => record.id),
  );
  const batches: Pending[][] = [];
  let texts = Infinity;
  for (const pending of all.filter(({ record, version }) => versions.get(record.id) !== version)) {
    texts += pending.passages.length;
    if (texts > TEXTS_PER_CALL) {
      batches.push([]);
      texts = pending.passages.length;
    }
    batches.at(-1)?.push(pending);
  }
  return batches;
}

/** A record that the server refuses gets no vectors, so that it cannot hold up the others. */
export async function embedBatch(
  embedder: Embedder,
  batch: Pending[],
  onRefusal: (id: string, reason: string) => void,
): Promise<Embedded[]> {
  try {
    const vectors = await embedder.embed(
      batch.flatMap(({ passages }) => passages),
      "passage",
    );
    return batch.map(({ record, version, passages }) => {
      const own = vectors.splice(0, passages.length);
      return { record, version, vectors: own.filter((vector) => vector.some(Boolean)) };
    });
  } catch (error) {
    const [first] = batch;
    if (!(error instanceof RefusedError) || !first) throw error;
    if (batch.length > 1) {
      const entries: Embedded[] = [];
      for (const one of batch) entries.push(...(await embedBatch(embedder, [one], onRefusal)));
      return entries;
    }
    // If it refuses this too, the record is not to blame.
    await embedder.embed(["hello"], "passage");
    onRefusal(first.record.id, error.message);
    return [{ record: first.record, version: first.version, vectors: [] }];
  }
}
