import { type Filter, UsageError } from "brain";
import type { Query } from "./pool.ts";
import { storedForms } from "./rows.ts";

/** Conditions on `brain.visible`, and the values of their parameters. */
export class Conditions {
  readonly values: unknown[] = [];
  /** With a project: the names that its records are stored under, by me and by teammates. */
  projects?: string[];
  private readonly parts: string[] = [];

  /** Takes a value in, and gives its placeholder. */
  bind(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  add(sql: string): void {
    this.parts.push(sql);
  }

  get isEmpty(): boolean {
    return this.parts.length === 0;
  }

  get sql(): string {
    return this.parts.join(" AND ") || "true";
  }
}

/** The time and the number of the row that a page ended with. */
export function positionOf(after: string): [time: number, n: string] {
  const [, time, n] = /^(-?\d+(?:\.\d+)?)\/(\d{1,18})$/.exec(after) ?? [];
  if (!n) throw new UsageError('"after" is not the "next" of a page.');
  return [Number(time), n];
}

export async function conditionsOf(query: Query, filter: Filter): Promise<Conditions> {
  const { kind, project, unassigned, source, sessionId, tag, promoted, since, until } = filter;
  const where = new Conditions();
  if (kind !== undefined) where.add(`kind = ${where.bind(kind)}`);
  if (source !== undefined) where.add(`source = ${where.bind(source)}`);
  if (promoted !== undefined) where.add(`promoted = ${where.bind(promoted)}`);
  if (since !== undefined) where.add(`time >= ${where.bind(since)}`);
  if (until !== undefined) where.add(`time <= ${where.bind(until)}`);
  if (tag !== undefined) where.add(`tags ? ${where.bind(tag.toLowerCase())}`);
  if (sessionId !== undefined) {
    where.add(`session = ANY(${where.bind(storedForms([sessionId]))}::text[])`);
    where.add(`shown_session = ${where.bind(sessionId)}`);
  }
  if (project === undefined) return where;

  const shared = await query<{ owner: string; project: string }>(
    "SELECT owner, project FROM brain.shared WHERE name = $1",
    [project],
  );
  const cases = [
    `mine AND project = ${where.bind(project)}`,
    ...shared.map(
      (one) => `owner = ${where.bind(one.owner)} AND project = ${where.bind(one.project)}`,
    ),
    ...(unassigned ? ["project IS NULL"] : []),
  ];
  where.add(`(${cases.join(" OR ")})`);
  where.projects = [...new Set([project, ...shared.map((one) => one.project)])];
  return where;
}
