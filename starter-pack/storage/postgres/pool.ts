import { SQL } from "bun";
import type { Address } from "./address.ts";

/** Runs one statement, with `$1` and so on taken from `values`. */
export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>;

const CONNECT_SECONDS = 4;
/** When work takes this long, a second connection asks whether the server is still there. */
const SUSPICION_MS = 2000;
/** A connection can die without a word, as when a laptop changes networks. */
const DEADLINE_MS = 5 * 60_000;

/** PostgreSQL's text cannot hold NUL. */
export function storable(value: unknown): unknown {
  if (typeof value === "string") return value.replaceAll("\0", "\ufffd").toWellFormed();
  return Array.isArray(value) ? value.map(storable) : value;
}

function queryOf(sql: SQL): Query {
  return async (text, values = []) => [...(await sql.unsafe(text, values.map(storable)))];
}

/** Some connections, on which no work waits long for a server that has gone silent. */
export class Pool {
  private readonly sql: SQL;
  private readonly waiting = new Set<(reason: unknown) => void>();
  private probing = false;

  /** With a `size` of 1 it keeps its connection, and so its locks, until it is closed. */
  constructor(
    private readonly address: Address,
    size: number,
  ) {
    this.sql = new SQL({
      ...address.options,
      max: size,
      prepare: true,
      connectionTimeout: CONNECT_SECONDS,
      idleTimeout: size === 1 ? 0 : 60,
      maxLifetime: 0,
      // A plan that was made for empty tables would be kept while a first harvest fills them.
      connection: { application_name: "brain", jit: "off", plan_cache_mode: "force_custom_plan" },
    });
  }

  readonly query: Query = (text, values) => this.watch(queryOf(this.sql)(text, values));

  transaction<T>(work: (query: Query) => Promise<T>): Promise<T> {
    // In a box, because Bun awaits each item of an array that is returned.
    const boxed = this.sql.begin("ISOLATION LEVEL READ COMMITTED", async (sql) => ({
      result: await work(queryOf(sql)),
    }));
    return this.watch(boxed).then(({ result }) => result);
  }

  /** Work that is under way fails with `reason`. */
  close(reason: unknown = new Error("the connection was closed")): Promise<void> {
    for (const fail of this.waiting) fail(reason);
    return this.sql.close({ timeout: 0 });
  }

  private async watch<T>(work: Promise<T>): Promise<T> {
    const { promise: cutOff, reject } = Promise.withResolvers<never>();
    const startedAt = performance.now();
    const timer = setInterval(() => {
      if (performance.now() - startedAt < DEADLINE_MS) void this.probe();
      else void this.close(new Error("the server did not answer in time"));
    }, SUSPICION_MS);
    this.waiting.add(reject);
    try {
      return await Promise.race([work, cutOff]);
    } finally {
      clearInterval(timer);
      this.waiting.delete(reject);
    }
  }

  private async probe(): Promise<void> {
    if (this.probing) return;
    this.probing = true;
    const sql = new SQL({ ...this.address.options, max: 1, connectionTimeout: CONNECT_SECONDS });
    try {
      await sql.connect();
    } catch (error) {
      // A server that turns a connection down is alive.
      if (!sqlStateOf(error)) await this.close(error);
    } finally {
      await sql.close({ timeout: 0 });
      this.probing = false;
    }
  }
}

/** The five-character code of an error that the server itself reported. */
export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof SQL.PostgresError && typeof error.errno === "string"
    ? error.errno
    : undefined;
}
