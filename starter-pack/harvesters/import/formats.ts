import { BrainError, detectEncoding } from "brain";
import { type Bytes, type Content, unpack } from "./bytes.ts";
import type { Entry } from "./entries.ts";
import { readJsonLines } from "./jsonl.ts";

interface Format {
  recognises(head: Buffer): boolean;
  /** Throws a `BrainError` when the rest of the file cannot be read. */
  read(content: Content): AsyncIterable<Entry>;
}

function hasSignature(...signatures: string[]): Format["recognises"] {
  return (head) => signatures.some((hex) => head.toString("hex", 0, 16).startsWith(hex));
}

function startsLike(pattern: RegExp): Format["recognises"] {
  return (head) => pattern.test(new TextDecoder(detectEncoding(head)).decode(head).trimStart());
}

/** A format that gets one clear refusal, instead of a complaint about each line. */
function refused(recognises: Format["recognises"], reason: string): Format {
  return {
    recognises,
    read: () => {
      throw new BrainError(reason);
    },
  };
}

/** Tried in order. A file that none of them recognises is JSON Lines. */
const FORMATS: Format[] = [
  refused(hasSignature("504b0304"), "a zip archive. Unpack it and import the JSON Lines in it"),
  refused(hasSignature("fffe0000", "0000feff"), "UTF-32 text. Save the file as UTF-8"),
  refused(startsLike(/^SQLite format/), 'a database. Import what "brain export" writes instead'),
  refused(
    startsLike(/^\[\s*\{/),
    "a JSON array, not JSON Lines. Convert it with: jq -c '.[]' FILE",
  ),
  refused(
    startsLike(/^\{\r?\n\s+"/),
    "indented JSON, not JSON Lines. Convert it with: jq -c . FILE",
  ),
];

export async function* entriesOf(source: Bytes): AsyncGenerator<Entry> {
  const content = await unpack(source);
  const format = FORMATS.find(({ recognises }) => recognises(content.head));
  yield* format ? format.read(content) : readJsonLines(content);
}
