import type { z } from "zod";

/** The caller of a command, wherever the command runs. */
export interface CommandContext {
  /** The caller's working directory. Resolve relative paths against it. */
  readonly cwd: string;
  /** The variables of the caller's shell, which the daemon's `process.env` lacks. May be empty. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Aborts on Ctrl-C, when the caller goes away and when the extension unloads. */
  readonly signal: AbortSignal;
  /** Whether standard output is a terminal that wants colour. */
  readonly color: boolean;
  /** The terminal's width, when standard output is one. */
  readonly columns?: number;
  /** The exit code, for a command that prints its result and still has to fail. */
  exitCode: number;
  /** Writes to standard output as is. Await it when there is a lot to write. */
  write(data: string | Uint8Array): Promise<void>;
  /** Writes a line to standard error, made printable. */
  warn(line: string): void;
  /** Shows a passing line on standard error. Call it as often as you like. */
  progress(line: string): void;
  stdin(): AsyncIterable<Uint8Array>;
}

export interface CommandOptions {
  /** One line, for `brain ext` and `--help`. */
  description?: string;
  /** None unless given: a command runs until it ends or its caller stops it. */
  timeoutMs?: number;
}

export interface TypedCommandOptions<Input extends z.ZodObject, Result> extends CommandOptions {
  /** Each field is a flag: `dryRun` is `--dry-run`, and `.describe()` is its help. */
  input: Input;
  /**
   * The fields that are arguments instead of flags, in order. With `...` the last one takes all
   * remaining words: as they are for an array, and joined for a string. A string also takes words
   * that only look like flags, so that any text can be passed.
   */
  positional?: string[];
  /** One-letter flags, such as `{ limit: "n" }`. */
  short?: Record<string, string>;
  /** The result for people. With `--json`, and over MCP and HTTP, the result itself is sent. */
  format?(result: Result, ctx: CommandContext): string;
  /** Offers the command as an MCP tool. */
  mcp?: boolean;
  /** Offers the command as an HTTP route. */
  http?: boolean;
}

export interface CommandInfo {
  name: string;
  extension: string;
  description: string;
  input?: z.ZodObject;
  mcp: boolean;
  http: boolean;
}

/** For extensions that open another door to commands, or build on another's command. */
export interface Commands {
  list(): CommandInfo[];
  /** Checks `input`, runs a typed command and returns its result, and that result as text. */
  run(
    name: string,
    input: unknown,
    options?: { cwd?: string; signal?: AbortSignal },
  ): Promise<{ result: unknown; text: string }>;
}
