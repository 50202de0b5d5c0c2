import type { Database } from "bun:sqlite";
import { count, localTime, messageOf, printable, table } from "brain";
import { columnsOf, withDatabase } from "brain/kit";

interface Channel {
  channel: string;
  sessions: number;
  inputTokens: number;
  outputTokens: number;
}

type DatabaseStats =
  | { path: string; sessions: number; messages: number; channels: Channel[] }
  | { path: string; error: string };

export interface Stats {
  /** Interactions from Hermes that brain holds. */
  harvested: number;
  lastReadAt?: number;
  lookedIn: string[];
  databases: DatabaseStats[];
}

function measure(db: Database, path: string): DatabaseStats {
  const columns = columnsOf(db, "sessions");
  const total = (column: string): string => (columns.has(column) ? `total(${column})` : "0");
  const channels = db
    .query<Channel, []>(
      `SELECT source AS channel, count(*) AS sessions, ${total("input_tokens")} AS inputTokens,
         ${total("output_tokens")} AS outputTokens
       FROM sessions GROUP BY source ORDER BY 2 DESC, 1`,
    )
    .all();
  const rows = db
    .query<{ messages: number }, []>("SELECT count(*) AS messages FROM messages")
    .get();
  const sessions = channels.reduce((sum, channel) => sum + channel.sessions, 0);
  return { path, sessions, messages: rows?.messages ?? 0, channels };
}

/** What one of Hermes's databases holds right now. */
export function databaseStats(path: string): Promise<DatabaseStats> {
  return withDatabase(path, (db) => measure(db, path)).catch((error: unknown) => ({
    path,
    error: messageOf(error),
  }));
}

function formatDatabase(stats: DatabaseStats): string {
  if ("error" in stats) return printable(`Cannot read ${stats.path}: ${stats.error}`);
  const rows = stats.channels.map((one) => [
    one.channel,
    one.sessions,
    one.inputTokens,
    one.outputTokens,
  ]);
  const size = `${count(stats.sessions, "session")}, ${count(stats.messages, "message")}`;
  const header = ["CHANNEL", "SESSIONS", "TOKENS IN", "TOKENS OUT"];
  return `${printable(stats.path)}: ${size}\n${table([header, ...rows])}`;
}

export function formatMissing(lookedIn: string[]): string {
  return printable(
    `No Hermes database in ${lookedIn.join(", ")}. Set settings.hermes.paths if it is elsewhere.`,
  );
}

export function formatStats({ harvested, lastReadAt, lookedIn, databases }: Stats): string {
  const when = lastReadAt ? `, last read ${localTime(lastReadAt)}` : "";
  const details = databases.length > 0 ? databases.map(formatDatabase) : [formatMissing(lookedIn)];
  return [`Harvested ${count(harvested, "interaction")}${when}`, ...details].join("\n\n");
}
