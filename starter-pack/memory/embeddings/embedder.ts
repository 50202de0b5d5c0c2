import { BrainError } from "brain";
import type { Embedder } from "brain/kit";
import { endpointEngine } from "./endpoint.ts";
import { localEngine } from "./local.ts";
import { type Engine, idOf, type Model, type Role } from "./model.ts";
import { runtimeIn } from "./runtime.ts";

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] ?? 0) * (b[at] ?? 0);
  return sum;
}

/** Asks any embedder, checks its answer, and scales each vector to length 1 unless it is zero. */
export async function embedChecked(
  embedder: Pick<Embedder, "embed">,
  texts: string[],
  role: Role,
): Promise<Float32Array[]> {
  if (texts.length === 0) return [];
  const vectors = (await embedder.embed(texts, role)).map((vector) => Float32Array.from(vector));
  const isSound = (vector: Float32Array): boolean =>
    vector.length > 0 && vector.length === vectors[0]?.length && vector.every(Number.isFinite);
  if (vectors.length !== texts.length || !vectors.every(isSound)) {
    throw new BrainError("The model must give each text a vector of numbers, all equally long.");
  }
  return vectors.map((vector) => {
    const length = Math.sqrt(dot(vector, vector)) || 1;
    return vector.map((value) => value / length);
  });
}

/** `cache` is the folder of the downloads. Nothing starts until a text is embedded. */
export function openEmbedder(model: Model, cache: string): Embedder & Engine {
  const engine =
    model.kind === "endpoint"
      ? endpointEngine(model, model.name)
      : localEngine(model, runtimeIn(cache));
  return {
    id: idOf(model),
    embed(texts, role) {
      const prefixed = texts.map((text) => model.prefixes[role] + text);
      return embedChecked(engine, prefixed, role);
    },
    close: engine.close,
  };
}

/** The work goes on after the deadline, so that a model that is still loading is there next time. */
export function inTime<T>(work: Promise<T>, ms: number): Promise<T> {
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(late.reject, ms, new BrainError(`The model took over ${ms} ms.`));
  return Promise.race([work, late.promise]).finally(() => clearTimeout(timer));
}
