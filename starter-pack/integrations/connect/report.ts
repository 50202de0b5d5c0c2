import { type Finding, table } from "brain";
import type { FileChange, Verb } from "./changes.ts";

export interface Connection {
  tool: string;
  installed: boolean;
  /** All of brain's entries are there, and point at this home. */
  connected: boolean;
  /** Some point at another home, or are missing. Connecting again mends it. */
  stale: boolean;
  files: string[];
  error?: string;
  /** These three are there when tools were named. */
  dryRun?: boolean;
  changes?: FileChange[];
  notes?: string[];
}

function stateOf({ installed, connected, stale, error }: Connection): string {
  if (error) return error;
  if (connected) return "connected";
  if (stale) return "stale: points at another home, or is incomplete";
  return installed ? "installed, not connected" : "not found";
}

export function findingsOf(connections: Connection[]): Finding[] {
  const present = connections.filter(({ installed }) => installed);
  if (present.length === 0) return [{ check: "tools", level: "ok", message: "None was found" }];
  return present.map((one) => ({
    check: "tools",
    level: one.error || one.stale ? "warning" : "ok",
    message: `${one.tool}: ${stateOf(one)}`,
    fix: one.connected ? undefined : `brain connect ${one.tool}`,
  }));
}

function formatList(connections: Connection[]): string {
  const list = table(connections.map((connection) => [connection.tool, stateOf(connection)]));
  const waiting = connections.filter(({ installed, connected }) => installed && !connected);
  if (waiting.length === 0) return list;
  const names = waiting.map(({ tool }) => tool).join(" ");
  return `${list}\n\nTo give them your memory:\n  brain connect ${names}`;
}

function formatChanges(verb: Verb, { tool, dryRun, changes = [], notes = [] }: Connection): string {
  let outcome = dryRun ? `would be ${verb}ed` : `${verb}ed`;
  if (changes.length === 0) outcome = verb === "connect" ? "already connected" : "not connected";
  const files = changes.flatMap(({ path, action, holds, backup }) => [
    `${dryRun ? `would ${action}` : `${action}d`} ${path} (${holds})`,
    ...(backup ? [`  backup: ${backup}`] : []),
  ]);
  return [`${tool}: ${outcome}`, ...files, ...notes].join("\n  ");
}

export function format(verb: Verb, connections: Connection[]): string {
  if (connections.every(({ changes }) => !changes)) return formatList(connections);
  const succeeded = connections.filter(({ error }) => !error);
  return succeeded.map((connection) => formatChanges(verb, connection)).join("\n");
}
