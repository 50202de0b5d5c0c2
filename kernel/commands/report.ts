import { BrainError, printable, UsageError } from "../api/index.ts";
import { stackOf } from "../log.ts";
import type { Terminal } from "./terminal.ts";

/** Prints a failure and gives its exit code. */
export function report(error: unknown, terminal: Pick<Terminal, "err">): number {
  const text = error instanceof BrainError ? error.message : stackOf(error);
  terminal.err(`brain: ${printable(text)}\n`);
  return error instanceof UsageError ? 2 : 1;
}
