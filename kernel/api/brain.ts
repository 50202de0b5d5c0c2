import type { Database } from "bun:sqlite";
import type { z } from "zod";
import type { CommandContext, CommandOptions, Commands, TypedCommandOptions } from "./commands.ts";
import type { EventArguments, EventName, Handler } from "./events.ts";
import type { Interaction } from "./records.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Storage, StorageBackend } from "./storage.ts";

/** What an extension may export as `manifest`. */
export interface Manifest {
  description?: string;
  /** The API version that it was written for. There is one so far. */
  apiVersion?: 1;
  /** Checks `settings.NAME` of `config.json`. The result is `brain.settings`. */
  settings?: z.ZodType;
  /** Services that must be there before the factory runs. */
  needs?: string[];
  /** Its handlers run first, and while it is enabled but broken nothing is stored. */
  critical?: boolean;
}

/**
 * Every service by name. Add your own by augmenting it:
 *
 * @example
 * declare module "brain" {
 *   interface Services { weather: { today(): Promise<string> } }
 * }
 */
export interface Services {
  storage: StorageBackend;
  /** The kernel's own store, whether or not it is the active one. Its writes pass no hook. */
  sqlite: StorageBackend;
  /** Rewrites each entry before it is written to the log. */
  logFilter: (message: string) => string;
}

export type ServiceName = keyof Services | (string & {});
export type Service<N extends ServiceName> = N extends keyof Services ? Services[N] : unknown;

export interface ServiceUser {
  readonly name: string;
  readonly signal: AbortSignal;
}

export interface Config {
  readonly extensions: readonly string[];
  readonly settings: Readonly<Record<string, unknown>>;
  readonly pollIntervalMs: number;
  readonly logLevel: LogLevel;
  readonly [key: string]: unknown;
}

export type LogLevel = "debug" | "info" | "warn" | "error";
export type Logger = Record<LogLevel, (...parts: unknown[]) => void>;

/** A durable store of JSON values, private to one extension and to this machine. */
export interface State {
  get<T = unknown>(key: string): T | undefined;
  set(key: string, value: unknown): void;
  /** Sets several keys in one transaction. `undefined` deletes a key. */
  setMany(entries: Iterable<readonly [key: string, value: unknown]>): void;
  delete(key: string): void;
  entries<T = unknown>(prefix?: string): [key: string, value: T][];
}

export interface ExtensionDatabase extends Database {
  /** Runs the steps that have not run yet, each in a transaction. Only ever add to the list. */
  migrate(steps: readonly string[]): void;
}

export interface HookOptions {
  /** Lower runs first; 0 unless given. Equal priorities run in the order of the allowlist. */
  priority?: number;
  /** 10 seconds unless given; an hour for polls and consolidation, and a day for training. */
  timeoutMs?: number;
}

export interface IngestResult {
  added: number;
  revised: number;
  /** Already stored, at least as fully. */
  unchanged: number;
  /** Dropped by a handler, or forgotten earlier. */
  dropped: number;
}

export interface ExtensionInfo {
  name: string;
  origin: "starter" | "user";
  state: "active" | "disabled" | "waiting" | "failed" | "quarantined";
  /** Why it is not active; or, if it is, why its latest save is not the version that runs. */
  error?: string;
  description?: string;
  path?: string;
  critical: boolean;
  calls: number;
  errors: number;
  p95Ms: number;
}

/**
 * What an extension's default export receives. All that it registers or opens ends when it unloads.
 *
 * @example
 * export default function (brain: BrainAPI) {
 *   brain.hook("afterResponse", (ctx) => brain.log.info("stored", ctx.interaction.id));
 * }
 */
export interface BrainAPI<Settings = Record<string, unknown>> {
  readonly extensionName: string;
  /** The folder that holds `config.json`. */
  readonly home: string;
  /** False when the extension was loaded only to run one command. */
  readonly inDaemon: boolean;
  readonly config: Config;
  readonly settings: Settings;
  readonly log: Logger;
  readonly state: State;
  /** Its own SQLite database, opened on first use. For machine-local or rebuildable data. */
  readonly db: ExtensionDatabase;
  readonly storage: Storage;
  readonly scheduler: Scheduler;
  readonly commands: Commands;
  readonly extensions: { list(): ExtensionInfo[] };
  /** Aborts when the extension unloads. */
  readonly signal: AbortSignal;

  /** Handles an event. Returns a function that removes the handler. */
  hook<E extends EventName>(event: E, handler: Handler<E>, options?: HookOptions): () => void;

  /** Resolves when all handlers have run. For `harvester:newData` it is `ingest`. */
  emit<E extends EventName>(event: E, ...args: EventArguments<E>): Promise<void>;

  /**
   * Stores interactions, and resolves once each is durable or was dropped on purpose. Move a
   * cursor only after that. After a `RejectedError` all the others are durable.
   */
  ingest(interactions: readonly Interaction[]): Promise<IngestResult>;

  /**
   * Adds `brain NAME`, with flags, help and `--json` from the schema. A name such as `"todo add"`
   * is a verb of the command `todo`. Returns a function that removes the command.
   *
   * @example
   * brain.registerCommand("greet", ({ name }) => `Hello, ${name}`, {
   *   input: z.object({ name: z.string() }),
   *   positional: ["name"],
   * });
   */
  registerCommand<Input extends z.ZodObject, Result>(
    name: string,
    handler: (input: z.output<Input>, ctx: CommandContext) => Result | Promise<Result>,
    options: TypedCommandOptions<Input, Result>,
  ): () => void;
  /** Adds `brain NAME`, with its arguments as typed. A returned string is printed. */
  registerCommand(
    name: string,
    handler: (args: string[], ctx: CommandContext) => unknown,
    options?: CommandOptions,
  ): () => void;

  /** Opens another program's SQLite file, which must exist. */
  openDatabase(path: string, readonly?: boolean): Database;

  /** Runs when the extension unloads, the latest first. */
  onDispose(cleanUp: () => unknown): void;

  /** Offers a service, and returns a remover. Its users restart when this extension reloads. */
  provide<N extends ServiceName>(name: N, service: Service<N>): () => void;
  /** The same, made once for each extension that uses it. `signal` aborts when that one unloads. */
  provideEach<N extends ServiceName>(
    name: N,
    create: (user: ServiceUser) => Service<N>,
  ): () => void;
  /** Another extension's service. A factory that asks for a missing one waits for it. */
  use<N extends ServiceName>(name: N): Service<N>;
  use<N extends ServiceName>(name: N, options: { optional: true }): Service<N> | undefined;
}

export type Extension<Settings = Record<string, unknown>> = (
  brain: BrainAPI<Settings>,
) => void | Promise<void>;
