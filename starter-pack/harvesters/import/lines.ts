import { detectEncoding, type TextEncoding } from "brain";
import type { Bytes, Content } from "./bytes.ts";

export type Line = { line: number; text: string } | { line: number; problem: string };

const MAX_LINE_MB = 256;
const MAX_LINE_BYTES = MAX_LINE_MB * 1024 * 1024;

const NEWLINES: Record<TextEncoding, Buffer> = {
  "utf-8": Buffer.of(0x0a),
  "utf-16le": Buffer.of(0x0a, 0),
  "utf-16be": Buffer.of(0, 0x0a),
};

/** Chunks that never end inside a code unit, but for the last one. */
async function* aligned(bytes: Bytes, unit: number): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of bytes) {
    const joined = Buffer.concat([rest, chunk]);
    const end = joined.length - (joined.length % unit);
    rest = joined.subarray(end);
    yield joined.subarray(0, end);
  }
  yield rest;
}

/** The bytes of each line, or `undefined` for one past the limit, which is never held whole. */
async function* split(bytes: Bytes, newline: Buffer): AsyncGenerator<Buffer | undefined> {
  let pieces: Buffer[] = [];
  let size = 0;
  const keep = (piece: Buffer): void => {
    size += piece.length;
    if (size > MAX_LINE_BYTES) pieces = [];
    else pieces.push(piece);
  };
  const take = (): Buffer | undefined => {
    const line = size > MAX_LINE_BYTES ? undefined : Buffer.concat(pieces);
    pieces = [];
    size = 0;
    return line;
  };
  for await (const chunk of aligned(bytes, newline.length)) {
    let start = 0;
    for (let at = chunk.indexOf(newline); at !== -1; at = chunk.indexOf(newline, at + 1)) {
      // In UTF-16 the same two bytes can also be the halves of two other characters.
      if (at % newline.length !== 0) continue;
      keep(chunk.subarray(start, at));
      yield take();
      start = at + newline.length;
    }
    keep(chunk.subarray(start));
  }
  if (size > 0) yield take();
}

/** The lines that are not blank. Each is decoded alone, so that a bad byte costs only its line. */
export async function* linesOf({ head, bytes }: Content): AsyncGenerator<Line> {
  const encoding = detectEncoding(head);
  const decoder = new TextDecoder(encoding, { fatal: true });
  let line = 0;
  for await (const raw of split(bytes, NEWLINES[encoding])) {
    if (!raw) {
      yield { line: ++line, problem: `longer than the limit of ${MAX_LINE_MB} MB` };
      continue;
    }
    let decoded: string;
    try {
      decoded = decoder.decode(raw);
    } catch {
      const problem = `not valid ${encoding.toUpperCase()}. Save the file as UTF-8`;
      yield { line: ++line, problem };
      continue;
    }
    // Some editors end lines with a carriage return alone.
    for (const part of decoded.trim().split("\r")) {
      line++;
      const text = part.trim();
      if (text !== "") yield { line, text };
    }
  }
}
