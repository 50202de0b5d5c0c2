import { BrainError, detectEncoding } from "brain";
import { type Bytes, type Content, unpack } from "./bytes.ts";
import { mentionsChats, readChats } from "./chats.ts";
import type { Entry } from "./entries.ts";
import { readJsonLines } from "./jsonl.ts";

interface Format {
  recognises(head: Buffer): boolean;
  /** Throws a `BrainError` when the rest of the file cannot be read. */
  read(content: Content, path?: string): AsyncIterable<Entry>;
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

const isArray = startsLike(/^\[\s*\{/);
const isIndented = startsLike(/^\{[ \t]*[\r\n]\s*"/);

/** Tried in order. A file that none of them recognises is JSON Lines. */
const FORMATS: Format[] = [
  {
    recognises: hasSignature("504b0304", "504b0506"),
    async *read(content, path) {
      yield* (await import("./zip.ts")).readZip(content, path);
    },
  },
  refused(hasSignature("fffe0000", "0000feff"), "UTF-32 text. Save the file as UTF-8"),
  refused(startsLike(/^SQLite format/), 'a database. Import what "brain export" writes instead'),
  refused(
    (head) => head.toString("latin1", 257, 263) === "ustar\0",
    'a tar archive. Unpack it; or, if it is a backup, use "brain restore"',
  ),
  {
    recognises: (head) => (isArray(head) || isIndented(head)) && mentionsChats(head),
    read: readChats,
  },
  // What an account with no conversations exports.
  { recognises: startsLike(/^\[\s*\]\s*$/), read: readChats },
  refused(
    startsLike(/^(```|\/\/|#).*[\r\n]\s*(\[|\{[\r\n])/),
    "a comment or a code fence comes before the JSON. Remove that line",
  ),
  refused(
    startsLike(/^<(!doctype html|html)/i),
    "a web page. Import the export's zip, or its conversations.json",
  ),
  refused(isArray, "a JSON array, not JSON Lines. Convert it with: jq -c '.[]' FILE"),
  refused(isIndented, "indented JSON, not JSON Lines. Convert it with: jq -c . FILE"),
];

/** `path` is the file that `source` reads, if there is one. */
export async function* entriesOf(source: Bytes, path?: string): AsyncGenerator<Entry> {
  try {
    const { content, gzipped } = await unpack(source);
    const format = FORMATS.find(({ recognises }) => recognises(content.head));
    yield* format ? format.read(content, gzipped ? undefined : path) : readJsonLines(content);
  } finally {
    // A refusal or a zip leaves the file half read, and open.
    await source[Symbol.asyncIterator]().return?.();
  }
}
