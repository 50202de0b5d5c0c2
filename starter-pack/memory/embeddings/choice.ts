// From the words of `embeddings setup` to a model whose files are here.
import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { BrainError, type CommandContext, UsageError } from "brain";
import { machine } from "brain/kit";
import { sha256Of } from "./checksum.ts";
import { download } from "./download.ts";
import { findModel } from "./folder.ts";
import type { SetupRequest } from "./index.ts";
import { BARE_MINILM, downloadsFrom, habitsOf } from "./known.ts";
import type { Endpoint, LocalModel, Model, ModelFile } from "./model.ts";
import { tableIn } from "./safetensors.ts";
import type { Downloadable, Settings } from "./settings.ts";

type Source = (LocalModel | Endpoint) & { name: string; family: string };

interface Shelf {
  downloads: Record<string, Downloadable> & { minilm: Downloadable };
  /** Where downloads are kept. */
  folder: string;
}

const checked = async (path: string): Promise<ModelFile> => ({
  path,
  sha256: await sha256Of(path),
});

function endpointOf(name: string, baseUrl: string, apiKeyEnv?: string): Source {
  const url = URL.parse(baseUrl);
  // Errors and status show the address, so it must hold no secret.
  if (
    !url ||
    !/^https?:$/.test(url.protocol) ||
    url.username ||
    url.password ||
    url.search ||
    url.hash
  ) {
    throw new UsageError("--base-url is not like http://localhost:11434/v1, with no login or ?.");
  }
  const base = url.href.replace(/(\/embeddings)?\/*$/, "");
  return { kind: "endpoint", name, family: name, baseUrl: base, apiKeyEnv };
}

async function fromFolder(path: string, shelf: Shelf, ctx: CommandContext): Promise<Source> {
  const found = await findModel(path);
  const weights = await checked(found.weights);
  const isBare = weights.sha256 === BARE_MINILM.sha256;
  const beside = BARE_MINILM.tokenizers.map((file) => join(dirname(weights.path), file));
  const own = isBare ? beside.find(existsSync) : found.tokenizer;
  if (!own && !isBare) {
    throw new BrainError(`${weights.path} has no tokenizer. Put its tokenizer.json beside it.`);
  }
  if (!own) ctx.warn(`${dirname(weights.path)} has no tokenizer.json, so MiniLM's is fetched.`);
  const tokenizer = own
    ? await checked(own)
    : await download(shelf.downloads.minilm.tokenizer, shelf.folder, ctx);
  const family = `${found.origin ?? ""} ${weights.path}`;
  const pooling = found.pooling ?? habitsOf(family).pooling;
  return { kind: found.kind, name: basename(path), family, weights, tokenizer, pooling };
}

async function localOf(name: string, shelf: Shelf, ctx: CommandContext): Promise<Source> {
  const files = Object.hasOwn(shelf.downloads, name) ? shelf.downloads[name] : undefined;
  if (files) {
    const tokenizer = await download(files.tokenizer, shelf.folder, ctx);
    const weights = await download(files.weights, shelf.folder, ctx);
    const kind = (await tableIn(weights.path)) ? "static" : "onnx";
    const family = `${name} ${files.weights.url}`;
    return { kind, name, family, weights, tokenizer, pooling: habitsOf(family).pooling };
  }
  const path = resolve(ctx.cwd, machine().path(name));
  if (existsSync(path)) return fromFolder(path, shelf, ctx);
  throw new BrainError(
    `There is no folder ${path}, and no model "${name}" to download. There are: ` +
      `${Object.keys(shelf.downloads).join(", ")}. For a server's model, add --base-url.`,
  );
}

export async function chooseModel(
  name: string,
  request: SetupRequest,
  { models }: Settings,
  cache: string,
  ctx: CommandContext,
): Promise<Model> {
  const { baseUrl, pooling, queryPrefix, passagePrefix } = request;
  if (request.apiKeyEnv && baseUrl === undefined)
    throw new UsageError("--api-key-env needs --base-url.");
  const hub = ctx.env.HF_ENDPOINT || process.env.HF_ENDPOINT || undefined;
  const shelf = { downloads: { ...downloadsFrom(hub), ...models }, folder: join(cache, "files") };
  const { family, ...source } =
    baseUrl === undefined
      ? await localOf(name, shelf, ctx)
      : endpointOf(name, baseUrl, request.apiKeyEnv);
  const { query, passage } = habitsOf(source.kind === "static" ? "" : family);
  const prefixes = { query: queryPrefix ?? query, passage: passagePrefix ?? passage };
  return { ...source, ...(pooling && source.kind === "onnx" && { pooling }), prefixes };
}
