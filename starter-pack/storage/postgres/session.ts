import { BrainError } from "brain";
import { migrationScript } from "./migration.ts";
import { type Pool, type Query, sqlStateOf } from "./pool.ts";
import { MIGRATIONS } from "./schema.ts";
import { writeAlone } from "./server.ts";

/** What holds for as long as a connection lasts. */
export interface Session {
  /** Tells this person's part of this database from any other, wherever the server moves. */
  store: string;
  /** The schema that pgvector is in, quoted, if the database has our table of vectors. */
  vectorSchema?: string;
}

/** The schema's views need `security_invoker`, which came with this release. */
const OLDEST_SERVER = 15;

interface Facts {
  release: number;
  encoding: string;
  installed: boolean;
  /** pgvector has come since we were installed, and this role may add our table for it. */
  vectorsDue: boolean;
  vectorSchema: string | null;
}

async function readFacts(query: Query): Promise<Facts & { version: number; store: string }> {
  const [facts] = await query<Facts>(
    `WITH tables AS (SELECT tablename, tableowner FROM pg_tables WHERE schemaname = 'brain'),
       vector AS (SELECT extnamespace::regnamespace::text AS schema,
         EXISTS (SELECT FROM tables WHERE tablename = 'vectors') AS used
         FROM pg_extension WHERE extname = 'vector')
     SELECT current_setting('server_version_num')::int / 10000 AS release,
       current_setting('server_encoding') AS encoding,
       EXISTS (SELECT FROM tables WHERE tablename = 'version') AS installed,
       EXISTS (SELECT FROM vector, tables WHERE NOT used AND tableowner = session_user)
         AS "vectorsDue",
       (SELECT schema FROM vector WHERE used) AS "vectorSchema"`,
  );
  if (!facts || facts.release < OLDEST_SERVER) {
    throw new BrainError(`it is release ${facts?.release}. Use ${OLDEST_SERVER} or a later one.`);
  }
  if (facts.encoding !== "UTF8") {
    throw new BrainError(`it is in ${facts.encoding}. Create the database with ENCODING 'UTF8'.`);
  }
  const sql = "SELECT number AS version, store || '/' || session_user AS store FROM brain.version";
  const [ours] = facts.installed ? await query<{ version: number; store: string }>(sql) : [];
  return { ...facts, version: 0, store: "", ...ours };
}

async function migrate(pool: Pool): Promise<void> {
  try {
    await pool.transaction((query) => query(migrationScript()));
  } catch (error) {
    if (sqlStateOf(error) !== "42501") throw error;
    throw new BrainError(
      "its tables have to be created or upgraded, which this role may not do. Have an " +
        'administrator run what "brain storage schema" prints.',
    );
  }
}

/**
 * Only a change of this machine's list is applied. Otherwise a machine with an old list would share
 * again what another one has withdrawn, and a new machine with none would withdraw everything.
 */
async function share(pool: Pool, machine: string, shared: string[] | undefined): Promise<void> {
  const list = shared ? JSON.stringify(shared.toSorted()) : null;
  const [known] = await pool.query<{ shared: string | null }>(
    `WITH joined AS (INSERT INTO brain.machines (machine) VALUES ($1) ON CONFLICT DO NOTHING)
     SELECT shared FROM brain.machines WHERE owner = session_user AND machine = $1`,
    [machine],
  );
  if (list === (known?.shared ?? null)) return;
  await writeAlone(pool, async (query) => {
    const note =
      "UPDATE brain.machines SET shared = $2 WHERE owner = session_user AND machine = $1";
    await query(note, [machine, list]);
    await query("DELETE FROM brain.shares WHERE owner = session_user");
    const add = "INSERT INTO brain.shares (project) SELECT DISTINCT unnest($1::text[])";
    await query(add, [shared ?? []]);
  });
}

/** Checks the database, brings it up to date, and applies the list of shared projects. */
export async function openSession(
  pool: Pool,
  machine: string,
  shared: string[] | undefined,
): Promise<Session> {
  let facts = await readFacts(pool.query);
  if (facts.version < MIGRATIONS.length || facts.vectorsDue) {
    await migrate(pool);
    facts = await readFacts(pool.query);
  }
  if (facts.version > MIGRATIONS.length) {
    throw new BrainError("a newer release of brain has upgraded its tables. Upgrade brain.");
  }
  await share(pool, machine, shared);
  return { store: facts.store, vectorSchema: facts.vectorSchema ?? undefined };
}
