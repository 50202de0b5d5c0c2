import { UnavailableError } from "brain";
import type { Neighbour, Vectors } from "brain/kit";
import { type Conditions, conditionsOf } from "./filter.ts";
import { BY_ID, byId } from "./rows.ts";
import type { Server } from "./server.ts";
import type { Session } from "./session.ts";

const textOf = (vector: Float32Array): string => `[${vector.join()}]`;

/** Each person keeps their own vectors, also of teammates' records, as models may differ. */
const OWN = "e.owner = session_user";
const EMBEDDED = `brain.vectors e JOIN brain.visible v ON v.n = e.record AND ${OWN}`;

/** The `vectors` service. It compares exactly: an approximate index would lose filtered records. */
export function vectorsOf(server: Server<Session>): Vectors {
  async function schema(): Promise<string> {
    const { vectorSchema } = await server.session();
    if (vectorSchema) return vectorSchema;
    throw new UnavailableError("The database no longer has pgvector. Try again.");
  }

  async function closest(
    model: string,
    vector: Float32Array,
    where: Conditions,
    limit: number,
  ): Promise<Neighbour[]> {
    const pgvector = await schema();
    const asked = `${where.bind(textOf(vector))}::text::${pgvector}.vector`;
    // All vectors have length 1, so the inner product, which <#> negates, is the cosine.
    return server.query(
      `SELECT (SELECT shown_id FROM brain.visible WHERE n = record) AS id, similarity FROM (
         SELECT record, -min(embedding OPERATOR(${pgvector}.<#>) ${asked}) AS similarity
         FROM brain.vectors e
         WHERE ${OWN} AND model = ${where.bind(model)} AND embedding IS NOT NULL
           AND record IN (SELECT n FROM brain.visible v WHERE ${where.sql})
         GROUP BY record ORDER BY similarity DESC, record DESC LIMIT ${where.bind(limit)}
       ) found ORDER BY similarity DESC, record DESC`,
      where.values,
    );
  }

  return {
    async put(model, entries) {
      const pgvector = await schema();
      const latest = new Map(entries.map((entry) => [entry.record.id, entry]));
      const ids = byId([...latest.keys()]);
      // A record without text gets an empty passage, which says that it was put.
      const rows = [...latest].flatMap(([id, { version, vectors }]) =>
        (vectors.length > 0 ? vectors.map(textOf) : [null]).map((text, passage) => ({
          id,
          version,
          passage,
          text,
        })),
      );
      await server.write(async (query) => {
        await query(
          `DELETE FROM brain.vectors e WHERE ${OWN} AND model = $3
             AND record IN (SELECT n FROM brain.visible v WHERE ${BY_ID})`,
          [...ids, model],
        );
        await query(
          `INSERT INTO brain.vectors (model, record, passage, version, embedding)
           SELECT $3, n, passage, version, text::${pgvector}.vector
           FROM unnest($4::text[], $5::int[], $6::text[], $7::text[]) g (shown, passage, version, text)
           JOIN brain.visible v ON shown_id = shown WHERE ${BY_ID}`,
          [
            ...ids,
            model,
            rows.map(({ id }) => id),
            rows.map(({ passage }) => passage),
            rows.map(({ version }) => version),
            rows.map(({ text }) => text),
          ],
        );
      });
    },

    async versions(model, ids) {
      const rows = await server.query<{ id: string; version: string }>(
        `SELECT shown_id AS id, version FROM ${EMBEDDED}
         WHERE ${BY_ID} AND model = $3 AND passage = 0`,
        [...byId(ids), model],
      );
      return new Map(rows.map(({ id, version }) => [id, version]));
    },

    async count(model) {
      const [row] = await server.query<{ total: number }>(
        `SELECT count(*)::int AS total FROM ${EMBEDDED} WHERE model = $1 AND passage = 0`,
        [model],
      );
      return row?.total ?? 0;
    },

    nearest: async (model, vector, { filter, limit }) =>
      closest(model, vector, await conditionsOf(server.query, filter), limit),

    async remove(ids) {
      // Those of a removed record have gone with it. This finds the rest, hidden or not.
      await server.query(
        `DELETE FROM brain.vectors e USING brain.records r WHERE ${OWN} AND r.n = record
           AND r.id = ANY($2::text[])
           AND CASE WHEN r.owner = e.owner THEN r.id ELSE r.id || '@' || r.owner END = ANY($1::text[])`,
        byId(ids),
      );
    },

    async keepOnly(model) {
      // Those of a project that is no longer shared go too.
      await server.query(
        `DELETE FROM brain.vectors e WHERE ${OWN}
           AND (model <> $1 OR NOT EXISTS (SELECT FROM brain.visible WHERE n = record OFFSET 0))`,
        [model],
      );
    },
  };
}
