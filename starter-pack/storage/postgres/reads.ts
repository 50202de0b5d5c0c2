import type { Fingerprint, Interaction, ListOptions, Memory, Page, StorageBackend } from "brain";
import { conditionsOf, positionOf } from "./filter.ts";
import type { Query } from "./pool.ts";
import {
  BY_ID,
  byId,
  entryOf,
  type Row,
  SELECT_ROWS,
  storedForms,
  toInteraction,
  toMemory,
} from "./rows.ts";

const INTERACTIONS = "kind = 'interaction'";
const MEMORIES = "kind <> 'interaction'";

/** By id. Should an own id look like a teammate's, the own record wins. */
export async function findRows(query: Query, ids: string[]): Promise<Map<string, Row>> {
  if (ids.length === 0) return new Map();
  const rows = await query<Row>(`${SELECT_ROWS} WHERE ${BY_ID} ORDER BY mine`, byId(ids));
  return new Map(rows.map((row) => [row.id, row]));
}

export async function lookUp(query: Query, ids: string[]): ReturnType<StorageBackend["lookUp"]> {
  const rows = await query<Fingerprint & { id: string; kind: string | null }>(
    `(SELECT shown_id AS id, kind, source, hash, text_size AS "textSize",
        detail_size AS "detailSize" FROM brain.visible v WHERE ${BY_ID} ORDER BY mine)
     UNION ALL SELECT id, NULL, NULL, NULL, NULL, NULL FROM brain.tombstones
       WHERE owner = session_user AND id = ANY($1)`,
    byId(ids),
  );
  return new Map<string, Fingerprint | "memory" | "forgotten">(
    rows.map(({ id, kind, ...fingerprint }) => {
      if (kind === null) return [id, "forgotten"];
      return [id, kind === "interaction" ? fingerprint : "memory"];
    }),
  );
}

/** The methods that read records. */
export function readsOf(query: Query) {
  async function get(ids: string[], interactions: boolean): Promise<Row[]> {
    const rows = await findRows(query, ids);
    const asked = ids.flatMap((id) => rows.get(id) ?? []);
    return asked.filter(({ kind }) => (kind === "interaction") === interactions);
  }

  async function list<T>(
    kinds: string,
    convert: (row: Row) => T[],
    options: ListOptions = {},
  ): Promise<Page<T>> {
    const { limit = 100, newestFirst, after } = options;
    const where = await conditionsOf(query, options);
    if (after) {
      const [time, n] = positionOf(after);
      where.add(`(time, n) ${newestFirst ? "<" : ">"} (${where.bind(time)}, ${where.bind(n)})`);
    }
    const direction = newestFirst ? "DESC" : "ASC";
    const rows = await query<Row>(
      `${SELECT_ROWS} WHERE ${kinds} AND ${where.sql}
       ORDER BY time ${direction}, n ${direction} LIMIT ${where.bind(limit)}`,
      where.values,
    );
    const last = rows.length === limit ? rows.at(-1) : undefined;
    return { items: rows.flatMap(convert), ...(last && { next: `${last.time}/${last.n}` }) };
  }

  return {
    lookUp: (ids) => lookUp(query, ids),
    getInteractions: async (ids) => (await get(ids, true)).flatMap(toInteraction),
    getMemories: async (ids) => (await get(ids, false)).flatMap(toMemory),
    listInteractions: (options) => list(INTERACTIONS, toInteraction, options),
    listMemories: (options) => list(MEMORIES, toMemory, options),
    listTombstones: () =>
      query("SELECT id, time AS timestamp FROM brain.tombstones WHERE owner = session_user"),

    async getStats() {
      const rows = await query<{ source: string | null; total: number }>(
        `SELECT CASE WHEN ${INTERACTIONS} THEN source END AS source, count(*)::int AS total
         FROM brain.visible GROUP BY 1 ORDER BY 1`,
      );
      const memories = rows.find(({ source }) => source === null)?.total ?? 0;
      const sources = rows.flatMap(({ source, total }) => (source ? [[source, total]] : []));
      const interactions = rows.reduce((sum, { total }) => sum + total, 0) - memories;
      return { interactions, memories, sources: Object.fromEntries(sources) };
    },

    async countInteractions(edges) {
      if (edges.length < 2) return [];
      const rows = await query<{ period: number; source: string; total: number }>(
        `SELECT width_bucket(time, $1::float8[]) AS period, source, count(*)::int AS total
         FROM brain.visible WHERE ${INTERACTIONS} AND time >= $2 AND time < $3 GROUP BY 1, 2`,
        [edges, edges[0], edges.at(-1)],
      );
      const periods = Map.groupBy(rows, ({ period }) => period - 1);
      return edges.slice(1).map((_, index) => {
        const own = periods.get(index) ?? [];
        return Object.fromEntries(own.map(({ source, total }) => [source, total]));
      });
    },

    async getConversations(sessionIds) {
      const rows = await query<{ session: string; ids: string[] }>(
        `SELECT shown_session AS session, array_agg(shown_id ORDER BY time, n) AS ids
         FROM brain.visible WHERE session = ANY($1::text[]) GROUP BY 1`,
        [storedForms(sessionIds)],
      );
      const turns = new Map(rows.map(({ session, ids }) => [session, ids]));
      return sessionIds.map((session) => turns.get(session) ?? []);
    },

    async completeId(prefix, limit) {
      const [start = ""] = prefix.split("@");
      const rows = await query<{ shown_id: string }>(
        `SELECT DISTINCT shown_id FROM brain.visible
         WHERE id >= $1 AND id < $2 AND starts_with(shown_id, $3) ORDER BY 1 LIMIT $4`,
        [start, `${start}\u{10ffff}`, prefix, limit],
      );
      return rows.map((row) => row.shown_id);
    },

    async derivedFrom(ids) {
      const rows = await query<Row>(
        `${SELECT_ROWS} WHERE mine AND ${MEMORIES} AND EXISTS (
           SELECT FROM jsonb_array_elements_text(evidence) WHERE value = ANY($1::text[]) OFFSET 0
         ) ORDER BY n`,
        [ids],
      );
      return rows.flatMap(toMemory);
    },

    async dump({ limit, after = "0" }) {
      const sql = `${SELECT_ROWS} WHERE mine AND n > $1 ORDER BY n LIMIT $2`;
      const rows = await query<Row>(sql, [after, limit]);
      const items = rows.map((row) => {
        const { hash, textSize, detailSize } = row;
        if (hash === null) return entryOf<Memory>(row);
        const entry = entryOf<Interaction>(row);
        const fingerprint = { source: entry.record.source, hash, textSize, detailSize };
        return { ...entry, fingerprint };
      });
      return { items, ...(rows.length === limit && { next: String(rows.at(-1)?.n) }) };
    },
  } satisfies Partial<StorageBackend>;
}
