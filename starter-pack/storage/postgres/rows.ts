import { type Indexed, type Interaction, type Memory, type Metadata, toTimestamp } from "brain";
import { asObject, parseJson } from "brain/kit";
import { z } from "zod";

/** A record as `SELECT_ROWS` gives it. */
export interface Row {
  n: string;
  owner: string;
  mine: boolean;
  id: string;
  kind: string;
  time: number;
  session: string | null;
  project: string | null;
  hash: string | null;
  textSize: number;
  detailSize: number;
  /** JSON of the record and its index text. */
  body: string | null;
}

export const SELECT_ROWS = `SELECT v.n, v.owner, mine, shown_id AS id, kind, time,
    shown_session AS session, shown_project AS project, hash, text_size AS "textSize",
    detail_size AS "detailSize", (SELECT body FROM brain.texts t WHERE t.n = v.n)
  FROM brain.visible v`;

export function bodyOf({ record, indexText }: Indexed<Interaction | Memory>): string {
  return JSON.stringify({ record, indexText });
}

/** Whether storing `entry` would change nothing. The order of fields does not count. */
export function isSame(entry: Indexed<Interaction | Memory>, row: Row): boolean {
  return Bun.deepEquals(JSON.parse(bodyOf(entry)), JSON.parse(row.body ?? "null"));
}

/** One of the person's own records, as it was written. */
export function entryOf<T extends Interaction | Memory>(row: Row): Indexed<T> {
  return JSON.parse(row.body ?? "null");
}

// A teammate can write anything into their own rows, so those are checked like any outside data.
const shared = {
  source: z.string(),
  surpriseScore: z.number().optional(),
  metadata: z.looseObject({ tags: z.array(z.string()).optional() }).optional(),
};
const interaction = z.object({
  ...shared,
  prompt: z.string(),
  response: z.string(),
  context: z.string().optional(),
  promoted: z.boolean().optional(),
});
const memory = z.object({
  ...shared,
  layer: z.enum(["instant", "selection", "deep"]),
  content: z.string(),
  evidence: z.array(z.string()).optional(),
  history: z.array(z.object({ content: z.string(), timestamp: z.number() })).optional(),
});

function teammates<T>(row: Row, schema: z.ZodType<T>) {
  const { id, project, time: timestamp } = row;
  const { data } = schema.safeParse(asObject(parseJson(row.body ?? "")).record);
  if (!data || toTimestamp(timestamp) === undefined) return undefined;
  return { ...data, id, timestamp, project: project ?? undefined } as const;
}

/** These two give a list, which is empty for a teammate's row that is not a record. */
export function toInteraction(row: Row): Interaction[] {
  if (row.mine) return [entryOf<Interaction>(row).record];
  const record = teammates(row, interaction);
  if (!record) return [];
  const metadata = { ...record.metadata, owner: row.owner };
  return [{ ...record, sessionId: row.session ?? undefined, metadata }];
}

export function toMemory(row: Row): Memory[] {
  if (row.mine) return [entryOf<Memory>(row).record];
  const record = teammates(row, memory);
  if (!record) return [];
  const { kind, owner } = row;
  const metadata: Metadata = { ...record.metadata, owner };
  if (kind === "rule") {
    metadata.ownerState = metadata.state;
    if (metadata.state !== "rejected" && metadata.state !== "superseded")
      metadata.state = "proposed";
  }
  return [{ ...record, kind, evidence: record.evidence?.map((id) => `${id}@${owner}`), metadata }];
}

/** Whether a record was read from a teammate: its id is `ID@OWNER`, with that `metadata.owner`. */
export function isTeammates({ id, metadata }: Interaction | Memory): boolean {
  return typeof metadata?.owner === "string" && id.endsWith(`@${metadata.owner}`);
}

/** What may stand in the column for these ids: each as it is, and without a teammate's name. */
export function storedForms(shown: string[]): string[] {
  return shown.flatMap((id) => [
    id,
    ...Array.from(id.matchAll(/@(?=.{1,63}$)/gs), ({ index }) => id.slice(0, index)),
  ]);
}

/** A condition for the records with the ids `$1`, whose `storedForms` are `$2`. */
export const BY_ID = "v.id = ANY($2::text[]) AND shown_id = ANY($1::text[])";
export const byId = (ids: string[]): string[][] => [ids, storedForms(ids)];
