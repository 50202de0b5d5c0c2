import type { Fingerprint, Indexed, Interaction, Memory } from "brain";
import { lexemesOf } from "./lexemes.ts";
import { type Query, storable } from "./pool.ts";
import { bodyOf } from "./rows.ts";

export interface Entry extends Indexed<Interaction | Memory> {
  /** Without one, a replaced record keeps the one that it has. */
  fingerprint?: Fingerprint;
  adopted?: boolean;
}

const PUT = `
WITH given AS (
  SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::float8[], $5::text[], $6::text[],
    $7::bool[], $8::text[], $9::text[], $10::bool[], $11::text[], $12::int[], $13::int[],
    $14::text[], $15::int[], $16::text[])
  WITH ORDINALITY g (id, kind, source, time, session, project, promoted, tags, evidence, adopted,
    hash, text_size, detail_size, body, length, lexemes, place)
), stored AS (
  INSERT INTO brain.records AS old (id, kind, source, time, session, project, promoted, tags,
    evidence, adopted, hash, text_size, detail_size)
  SELECT id, kind, source, time, session, project, promoted, tags::jsonb, evidence::jsonb, adopted,
    hash, text_size, detail_size
  FROM given ORDER BY place
  ON CONFLICT (id, owner) DO UPDATE SET kind = excluded.kind, source = excluded.source,
    time = excluded.time, session = excluded.session, project = excluded.project,
    promoted = excluded.promoted, tags = excluded.tags, evidence = excluded.evidence,
    hash = coalesce(excluded.hash, old.hash),
    text_size = coalesce(excluded.text_size, old.text_size),
    detail_size = coalesce(excluded.detail_size, old.detail_size)
  RETURNING n, id, CASE WHEN NOT adopted THEN project END AS shareable
), texts AS (
  INSERT INTO brain.texts (n, body) SELECT n, body FROM stored JOIN given USING (id)
  ON CONFLICT (n) DO UPDATE SET body = excluded.body
)
INSERT INTO brain.words (n, project, length, lexemes)
SELECT n, shareable, length, lexemes::tsvector FROM stored JOIN given USING (id)
ON CONFLICT (n) DO UPDATE
SET project = excluded.project, length = excluded.length, lexemes = excluded.lexemes`;

function jsonOf(list: string[] | undefined): string | null {
  return list?.length ? JSON.stringify(list.map(storable)) : null;
}

/** In the order of the statement's parameters. It is slow, so call it before taking a lock. */
export function valuesOf(entry: Entry): unknown[] {
  const { record, indexText, fingerprint, adopted = false } = entry;
  const { kind, evidence, response, sessionId, promoted }: Partial<Interaction & Memory> = record;
  const prompt = "prompt" in record ? record.prompt : record.content;
  const words = lexemesOf(prompt, [indexText, response ?? ""], record.project);
  return [
    record.id,
    kind ?? "interaction",
    record.source,
    record.timestamp,
    sessionId,
    record.project,
    promoted === true,
    jsonOf(record.metadata?.tags?.map((tag) => tag.toLowerCase())),
    jsonOf(evidence),
    adopted,
    fingerprint?.hash,
    fingerprint?.textSize,
    fingerprint?.detailSize,
    bodyOf(entry),
    words.length,
    words.lexemes,
  ];
}

/** Adds or replaces the person's own records, given as `valuesOf` makes them, each id once. */
export async function put(query: Query, rows: unknown[][]): Promise<void> {
  const [first] = rows;
  if (!first) return;
  await query(
    PUT,
    first.map((_, column) => rows.map((row) => row[column] ?? null)),
  );
  await query("SELECT brain.file_words()");
}
