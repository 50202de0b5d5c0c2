// Finds a model's files in a folder as Hugging Face or a Python package lays it out.
import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { BrainError } from "brain";
import { asObject, type JsonObject, parseJson } from "brain/kit";
import type { LocalModel, Pooling } from "./model.ts";
import { tableIn } from "./safetensors.ts";

const MOST_FILES = 20_000;
/** Of the exports of one model, the first that is there. */
const PREFERRED = ["model_quantized.onnx", "model.onnx"];

export interface Found {
  kind: LocalModel["kind"];
  weights: string;
  tokenizer?: string;
  /** What the folder's own configuration says. */
  pooling?: Pooling;
  origin?: string;
}

async function filesUnder(root: string): Promise<string[]> {
  const files: string[] = [];
  const folders = [root];
  for (const folder of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      (entry.isDirectory() ? folders : files).push(join(folder, entry.name));
    }
    if (files.length + folders.length > MOST_FILES) {
      throw new BrainError(`${root} holds too many files to search. Give the model's own folder.`);
    }
  }
  return files;
}

async function chooseWeights(root: string, files: string[]): Promise<string> {
  const exports = files.filter((file) => file.endsWith(".onnx"));
  const preferred = PREFERRED.flatMap((name) => exports.filter((file) => basename(file) === name));
  const ofOneModel = preferred.length > 0 && new Set(exports.map(dirname)).size === 1;
  const tables: string[] = [];
  for (const file of files)
    if (file.endsWith(".safetensors") && (await tableIn(file))) tables.push(file);
  // Static vectors that lie beside their own export are quicker without it.
  const covered = (file: string): boolean =>
    tables.some((table) => file.startsWith(`${dirname(table)}/`));
  const graphs = (ofOneModel ? preferred.slice(0, 1) : exports).filter((file) => !covered(file));
  const [first, ...others] = [...tables, ...graphs];
  if (!first) {
    throw new BrainError(
      `${root} holds no model. It needs an .onnx file, or a .safetensors file of static ` +
        "vectors, and a tokenizer.json.",
    );
  }
  if (others.length === 0) return first;
  const names = [first, ...others].map((file) => relative(root, file)).join(", ");
  throw new BrainError(`${root} holds several models: ${names}. Give the path of one.`);
}

async function readObject(path: string | undefined): Promise<JsonObject> {
  return asObject(path && parseJson(await Bun.file(path).text()));
}

/** `path` is a folder, or the file of the weights. */
export async function findModel(path: string): Promise<Found> {
  const isFolder = (await stat(path)).isDirectory();
  const inSubfolder = /^(onnx|weights)$/.test(basename(dirname(path)));
  const root = isFolder ? path : dirname(inSubfolder ? dirname(path) : path);
  const files = await filesUnder(root);
  const weights = await chooseWeights(path, isFolder ? files : [path]);
  const steps = (file: string): number => relative(dirname(weights), file).split("/").length;
  const nearest = (pattern: RegExp): string[] =>
    files.filter((file) => pattern.test(file)).sort((a, b) => steps(a) - steps(b));

  const pooling = await readObject(nearest(/\/1_Pooling\/config\.json$/)[0]);
  const config = await readObject(nearest(/\/config\.json$/)[0]);
  const found: Found = {
    kind: weights.endsWith(".onnx") ? "onnx" : "static",
    weights,
    origin: typeof config._name_or_path === "string" ? config._name_or_path : undefined,
  };
  if (pooling.pooling_mode_mean_tokens) found.pooling = "mean";
  if (pooling.pooling_mode_cls_token) found.pooling = "cls";
  // A `tokenizer_config.json` is a whole tokenizer in wordllama, and elsewhere only its options.
  for (const tokenizer of nearest(/tokenizer[^/]*\.json$/)) {
    if (asObject((await readObject(tokenizer)).model).vocab) return { ...found, tokenizer };
  }
  return found;
}
