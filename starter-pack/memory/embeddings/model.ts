// What `embeddings setup` chose. It is kept in the extension's state, so only ever add fields.
import type { Embedder } from "brain/kit";

export const NO_MODEL = 'No model is set up. Run "brain embeddings setup".';

export type Role = Parameters<Embedder["embed"]>[1];
export type Pooling = "mean" | "cls";

export interface ModelFile {
  path: string;
  sha256: string;
}

export interface LocalModel {
  kind: "onnx" | "static";
  weights: ModelFile;
  tokenizer: ModelFile;
  pooling: Pooling;
}

export interface Endpoint {
  kind: "endpoint";
  baseUrl: string;
  apiKeyEnv?: string;
}

export type Model = (LocalModel | Endpoint) & {
  name: string;
  /** What the model was trained to see before a text. */
  prefixes: Record<Role, string>;
};

/** A model that is ready to be asked. */
export interface Engine {
  embed(texts: string[], role: Role): Promise<Float32Array[]>;
  close(): void;
}

/** The same for the same vectors, wherever the files lie and whichever key is used. */
export function idOf(model: Model): string {
  const source =
    model.kind === "endpoint"
      ? [model.baseUrl, model.name]
      : [model.weights.sha256, model.tokenizer.sha256, model.pooling];
  const digest = Bun.SHA256.hash(JSON.stringify([source, model.prefixes]), "hex");
  return `${model.kind}-${digest.slice(0, 16)}`;
}
