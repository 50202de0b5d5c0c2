import { Database } from "bun:sqlite";
import { onTestFinished } from "vitest";
import { write } from "./files.ts";

// Records as Codex, Gemini CLI, pi and OpenCode write them.

export const START = Date.UTC(2026, 0, 1);
export const at = (second) => new Date(START + second * 1000).toISOString();

/** A version 7 UUID that was made `second` seconds after the start. */
export function uuidAt(second) {
  const time = (START + second * 1000).toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7000-8000-000000000000`;
}

const envelope = (type, payload, second = 0) => ({ timestamp: at(second), type, payload });
const event = (type, fields, second) => envelope("event_msg", { type, ...fields }, second);

export const codex = {
  event,
  meta: (id, fields) =>
    envelope("session_meta", { id, cwd: "/nowhere/shop", source: "cli", ...fields }),
  context: (model) => envelope("turn_context", { model }),
  started: (second) => event("task_started", { turn_id: uuidAt(second) }),
  user: (message, second) => event("user_message", { message }, second),
  agent: (message) => event("agent_message", { message }),
  item: (type, fields) => event("item_completed", { item: { type, ...fields } }),
  response: (payload) => envelope("response_item", payload),
  tokens: (total, usage) =>
    event("token_count", {
      info: { total_token_usage: { total_tokens: total }, last_token_usage: usage },
    }),
};

const geminiMessage = (type) => (id, content, fields) => ({
  id,
  type,
  timestamp: at(Number(id.replace(/\D/g, ""))),
  content,
  ...fields,
});

export const gemini = {
  header: { sessionId: "s1", projectHash: "hash" },
  user: geminiMessage("user"),
  reply: (id, content, fields) =>
    geminiMessage("gemini")(id, content, { model: "flash", ...fields }),
  /** A reply as compression logs it again. */
  copy: geminiMessage("gemini"),
};

const piEntry = (id, parentId, message) => ({ type: "message", id, parentId, message });

export const pi = {
  header: (id, fields) => ({ type: "session", version: 3, id, cwd: "/nowhere/shop", ...fields }),
  entry: piEntry,
  user: (id, parentId, content, second) =>
    piEntry(id, parentId, { role: "user", content, timestamp: START + second * 1000 }),
  reply: (id, parentId, text, fields) =>
    piEntry(id, parentId, { role: "assistant", content: [{ type: "text", text }], ...fields }),
};

const SESSION = "(id PRIMARY KEY, parent_id, directory, time_created)";
const ROW = "id PRIMARY KEY, session_id, time_created, time_updated, data";

/** An open OpenCode database with both generations' tables. Its rows stay in the WAL. */
export function openCodeDatabase(path = ".local/share/opencode/opencode.db") {
  const db = new Database(write(path, ""));
  onTestFinished(() => db.close());
  db.run(`PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
    CREATE TABLE session ${SESSION}; CREATE TABLE session_v2 ${SESSION};
    CREATE TABLE message (${ROW}); CREATE TABLE part (${ROW}, message_id);
    CREATE TABLE session_message (${ROW}, type, seq)`);
  let clock = START;
  const put = (table, ...values) =>
    db.run(`REPLACE INTO ${table} VALUES (${values.map(() => "?")})`, values);
  const row = (table, id, session, second, data, ...rest) =>
    put(table, id, session, START + second * 1000, ++clock, JSON.stringify(data), ...rest);
  const part = (session, message, index, data) =>
    row("part", `${message}-${index}`, session, 0, data, message);
  return {
    db,
    part,
    session: (id, { table = "session", parent = null } = {}) =>
      put(table, id, parent, "/nowhere/shop", ++clock),
    message(session, id, second, info, ...parts) {
      row("message", id, session, second, info);
      for (const [index, data] of parts.entries()) part(session, id, index, data);
    },
    entry: (session, type, second, data) =>
      row("session_message", `${session}-${second}`, session, second, data, type, second),
  };
}
