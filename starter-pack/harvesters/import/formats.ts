import { BrainError } from "brain";
import { type Bytes, type Content, unpack } from "./bytes.ts";
import type { Entry } from "./entries.ts";
import { readJsonLines } from "./jsonl.ts";

interface Format {
  recognises(head: Buffer): boolean;
  /** Throws a `BrainError` when the rest of the file cannot be read. */
  read(content: Content): AsyncIterable<Entry>;
}

/** A format that gets one clear refusal, instead of a complaint about each line. */
function refused(signatures: string[], reason: string): Format {
  return {
    recognises: (head) => signatures.some((hex) => head.toString("hex", 0, 16).startsWith(hex)),
    read: () => {
      throw new BrainError(reason);
    },
  };
}

/** Tried in order. A file that none of them recognises is JSON Lines. */
const FORMATS: Format[] = [
  refused(["504b0304"], "a zip archive. Unpack it and import the JSON Lines files in it"),
  refused(["fffe0000", "0000feff"], "UTF-32 text. Save the file as UTF-8"),
  refused(["53514c69746520"], 'a SQLite database. Import what "brain export" writes instead'),
];

export async function* entriesOf(source: Bytes): AsyncGenerator<Entry> {
  const content = await unpack(source);
  const format = FORMATS.find(({ recognises }) => recognises(content.head));
  yield* format ? format.read(content) : readJsonLines(content);
}
