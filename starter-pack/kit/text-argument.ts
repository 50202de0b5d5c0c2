import { BrainError, type CommandContext, count, decodeText, LIMITS } from "brain";

function tooLong(): BrainError {
  const limit = count(LIMITS.textLength, "character");
  return new BrainError(`A note holds at most ${limit}. Split the text into several notes.`);
}

async function readInput(ctx: CommandContext): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of ctx.stdin()) {
    size += chunk.length;
    // No encoding needs more than four bytes for a character.
    if (size > 4 * LIMITS.textLength) throw tooLong();
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks), "stdin").replaceAll("\r\n", "\n");
}

/** A command's text to keep, trimmed; for `-`, standard input. Too much is a `BrainError`. */
export async function textArgument(given: string, ctx: CommandContext): Promise<string> {
  const text = (given === "-" ? await readInput(ctx) : given).trim();
  if (text.length > LIMITS.textLength) throw tooLong();
  return text;
}
