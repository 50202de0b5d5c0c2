import { existsSync } from "node:fs";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { BrainError, type CommandContext, messageOf } from "brain";
import { sha256Of } from "./checksum.ts";
import type { ModelFile } from "./model.ts";
import type { Download } from "./settings.ts";

const SILENCE_MS = 60_000;

const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);

async function save(url: URL, path: string, ctx: CommandContext): Promise<void> {
  const name = basename(url.pathname);
  const stalled = new AbortController();
  const timer = setTimeout(() => stalled.abort(new Error("the server went silent")), SILENCE_MS);
  const file = await open(path, "w");
  try {
    const response = await fetch(url, { signal: AbortSignal.any([ctx.signal, stalled.signal]) });
    if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
    const size = Number(response.headers.get("content-length"));
    ctx.warn(`Downloading ${name}${size ? ` (${megabytes(size)} MB)` : ""} from ${url.host}`);
    let done = 0;
    for await (const piece of response.body) {
      await file.appendFile(piece);
      timer.refresh();
      done += piece.length;
      const share = size >= done ? `, ${Math.floor((100 * done) / size)}%` : "";
      ctx.progress(`${name}: ${megabytes(done)} MB${share}`);
    }
  } finally {
    clearTimeout(timer);
    await file.close();
  }
}

/** Fetches a file into `folder`, unless it is there. It gets its name only once it is checked. */
export async function download(
  { url: address, sha256 }: Download,
  folder: string,
  ctx: CommandContext,
): Promise<ModelFile> {
  const url = new URL(address);
  const shown = url.origin + url.pathname;
  const path = join(folder, sha256);
  if (existsSync(path) && (await sha256Of(path)) === sha256) return { path, sha256 };
  await mkdir(folder, { recursive: true });
  const partial = `${path}.part`;
  try {
    await save(url, partial, ctx).catch((error: unknown) => {
      ctx.signal.throwIfAborted();
      throw new BrainError(
        `Could not download ${shown}: ${messageOf(error)}\n` +
          'Try again, or fetch the model yourself and run "brain embeddings setup FOLDER".',
      );
    });
    const found = await sha256Of(partial);
    if (found !== sha256) {
      throw new BrainError(
        `${shown} has the checksum ${found}, not ${sha256}, so it was discarded. ` +
          "Try again; if it stays so, the server has another file.",
      );
    }
    await rename(partial, path);
    return { path, sha256 };
  } finally {
    await rm(partial, { force: true });
  }
}
