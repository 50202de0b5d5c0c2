import { type FileHandle, open } from "node:fs/promises";
import { BrainError } from "brain";

export type Bytes = AsyncIterable<Uint8Array>;

/** A file's content, and enough of its start to tell its format. */
export interface Content {
  head: Buffer;
  bytes: Bytes;
}

// An exported conversation can have a long summary before the key that gives it away.
const HEAD_SIZE = 64 * 1024;
const READ_SIZE = 1 << 20;
const RANGE_STEP = 64 * 1024;
// Gzip expands up to a thousandfold, so this bounds what one step holds in memory.
const GZIP_STEP = 16 * 1024;

/** From start to end without seeking, so that a pipe works too. */
export async function* readFile(path: string): Bytes {
  await using file = await open(path);
  for (;;) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(READ_SIZE), 0, READ_SIZE);
    if (bytesRead === 0) return;
    yield buffer.subarray(0, bytesRead);
  }
}

export async function* readRange(file: FileHandle, start: number, end: number): Bytes {
  for (let at = start; at < end; ) {
    const size = Math.min(end - at, RANGE_STEP);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(size), 0, size, at);
    if (bytesRead === 0) return;
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export async function peek(source: Bytes): Promise<Content> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  let failure: unknown;
  try {
    while (head.length < HEAD_SIZE) {
      const next = await iterator.next();
      if (next.done) break;
      head = Buffer.concat([head, next.value]);
    }
  } catch (error) {
    // What came before the failure is still worth reading.
    failure = error;
  }
  async function* bytes(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      if (failure) throw failure;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, bytes: bytes() };
}

/** Fed by hand, because a piped stream that fails discards the output that it still holds. */
async function* gunzip(source: Bytes): AsyncGenerator<Uint8Array> {
  const stream = (await import("node:zlib")).createGunzip();
  const output: Uint8Array[] = [];
  let failed = false;
  let wake = (): void => {};
  stream.on("data", (chunk: Uint8Array) => output.push(chunk));
  stream.on("error", () => {
    failed = true;
  });
  stream.on("close", () => wake());
  const step = (start: () => void): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      if (stream.closed) resolve();
      else start();
    });
  try {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length && !failed; at += GZIP_STEP) {
        await step(() => stream.write(chunk.subarray(at, at + GZIP_STEP), () => wake()));
        yield* output.splice(0);
      }
      if (failed) break;
    }
    await step(() => stream.end());
    yield* output.splice(0);
  } finally {
    stream.destroy();
  }
  if (!failed) return;
  throw new BrainError(
    "the gzip data is truncated or damaged. What came before is kept; import a whole copy for the rest",
  );
}

/** Unpacks gzip, which is told by its first bytes and not by the file's name. */
export async function unpack(source: Bytes): Promise<{ content: Content; gzipped: boolean }> {
  const content = await peek(source);
  const gzipped = content.head[0] === 0x1f && content.head[1] === 0x8b;
  return { content: gzipped ? await peek(gunzip(content.bytes)) : content, gzipped };
}
