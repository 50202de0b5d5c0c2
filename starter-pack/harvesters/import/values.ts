import type { TokenParser } from "@streamparser/json";
import { BrainError, detectEncoding } from "brain";
import type { Bytes, Content } from "./bytes.ts";

/** A JSON value, with the line that it starts on and its size in bytes. */
export interface Value {
  value: unknown;
  line: number;
  size: number;
}

const MAX_VALUE_MB = 256;
const MAX_DEPTH = 256;

async function* asUtf8({ head, bytes }: Content): Bytes {
  const encoding = detectEncoding(head);
  if (encoding === "utf-8") return yield* bytes;
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

/** The parser's own message quotes the file, which may hold a secret. */
function faultOf(error: unknown): string {
  if (error instanceof BrainError) return error.message;
  return error instanceof TypeError
    ? "not valid UTF-8. Save the file as UTF-8"
    : "not valid JSON: check its quotes, commas and brackets";
}

/** The items of a JSON array, or else each top-level value. Only one is held at a time. */
export async function* valuesOf(content: Content): AsyncGenerator<Value> {
  const { Tokenizer, TokenParser, TokenType } = await import("@streamparser/json");
  const ready: Value[] = [];
  let parser: TokenParser | undefined;
  let itemDepth = 0;
  let depth = 0;
  let line = 1;
  let start = { line, offset: 0 };
  let offset = 0;
  let bytesRead = 0;

  const tokenizer = new Tokenizer();
  tokenizer.onToken = (info) => {
    const { token } = info;
    offset = info.offset;
    if (!parser) {
      itemDepth = token === TokenType.LEFT_BRACKET ? 1 : 0;
      const paths = [itemDepth === 1 ? "$.*" : "$"];
      parser = new TokenParser({ paths, keepStack: false, separator: "" });
      parser.onValue = ({ value }) =>
        ready.push({ value, line: start.line, size: offset - start.offset });
    }
    if (depth <= itemDepth) start = { line, offset };
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) depth++;
    if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) depth--;
    if (depth > MAX_DEPTH) throw new BrainError(`nested deeper than ${MAX_DEPTH} levels`);
    parser.write(info);
  };

  // A line at a time, because the tokenizer does not count lines.
  function feed(chunk: Uint8Array): void {
    for (let from = 0; from < chunk.length; ) {
      const next = chunk.indexOf(0x0a, from) + 1;
      tokenizer.write(chunk.subarray(from, next || chunk.length));
      if (next === 0) break;
      from = next;
      line++;
    }
    bytesRead += chunk.length;
    if (bytesRead - start.offset > MAX_VALUE_MB * 1024 * 1024) {
      throw new BrainError(`a conversation is longer than the limit of ${MAX_VALUE_MB} MB`);
    }
  }

  const stopped = (fault: string): BrainError =>
    new BrainError(`line ${line}: ${fault}. What came before is kept, and the rest is not read`);
  for await (const chunk of asUtf8(content)) {
    let fault: string | undefined;
    try {
      feed(chunk);
    } catch (error) {
      fault = faultOf(error);
    }
    yield* ready.splice(0);
    if (fault) throw stopped(fault);
  }
  if (depth > 0) throw stopped("the file ends inside a value, as after a broken download");
}
