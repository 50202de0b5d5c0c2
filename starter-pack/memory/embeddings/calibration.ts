import { BrainError, type State } from "brain";
import type { Embedder } from "brain/kit";
import { dot, embedChecked } from "./embedder.ts";
import type { Role } from "./model.ts";

const QUESTIONS = [
  "When does the ferry leave?",
  "Which violin did my aunt sell?",
  "Why is the linker so slow?",
];
const OTHER_SUBJECTS = [
  "Bake the bread for forty minutes, until the crust is dark.",
  "Glaciers carved these valleys during the last ice age.",
  "The court dismissed the appeal for lack of evidence.",
  "Our goalkeeper saved two penalties in the final.",
];
const HIGHEST_UNRELATED = 0.85;

export interface Calibration {
  dimensions: number;
  /** The similarity of texts that have nothing in common: 0 for some models, and 0.7 for others. */
  unrelated: number;
}

export async function calibrate(embedder: Embedder): Promise<Calibration> {
  const [questions, passages] = await Promise.all([
    embedChecked(embedder, QUESTIONS, "query"),
    embedChecked(embedder, OTHER_SUBJECTS, "passage"),
  ]);
  const pairs = questions.flatMap((question) => passages.map((passage) => dot(question, passage)));
  const mean = pairs.reduce((sum, similarity) => sum + similarity) / pairs.length;
  return {
    dimensions: passages[0]?.length ?? 0,
    unrelated: Math.max(0, Math.min(HIGHEST_UNRELATED, mean)),
  };
}

/** An embedder whose vectors can be compared with those that it gave before. */
export interface Calibrated extends Embedder, Calibration {}

export function keptCalibration(state: State, { id }: Embedder): Calibration | undefined {
  const kept = state.get<Calibration & { id: string }>("calibration");
  return kept?.id === id ? kept : undefined;
}

export function keepCalibration(state: State, id: string, calibration: Calibration): void {
  state.set("calibration", { ...calibration, id });
}

export async function calibrated(state: State, embedder: Embedder): Promise<Calibrated> {
  let calibration = keptCalibration(state, embedder);
  if (!calibration) {
    calibration = await calibrate(embedder);
    keepCalibration(state, embedder.id, calibration);
  }
  const { dimensions } = calibration;
  async function embed(texts: string[], role: Role): Promise<Float32Array[]> {
    const vectors = await embedChecked(embedder, texts, role);
    if (vectors.every(({ length }) => length === dimensions)) return vectors;
    throw new BrainError(
      `The model's vectors had ${dimensions} dimensions, and now have ${vectors[0]?.length}. ` +
        'Run "brain embeddings reset", and set it up again.',
    );
  }
  return { ...calibration, id: embedder.id, embed };
}
