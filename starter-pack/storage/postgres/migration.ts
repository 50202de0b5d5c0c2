import { MIGRATIONS } from "./schema.ts";

// pgvector is optional, and may come later. Its functions are named with the schema that has them.
const VECTORS = `
  IF to_regclass('brain.vectors') IS NULL
    AND EXISTS (SELECT FROM pg_available_extensions WHERE name = 'vector') THEN
  BEGIN
    CREATE EXTENSION IF NOT EXISTS vector SCHEMA brain;
    EXECUTE format('CREATE TABLE brain.vectors (
        owner name DEFAULT session_user,
        model text,
        record bigint REFERENCES brain.records ON DELETE CASCADE,
        passage integer,
        version text NOT NULL,
        embedding %s.vector,
        PRIMARY KEY (record, owner, model, passage)
      ) WITH (toast_tuple_target = 8160)',
      (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'vector'));
    ALTER TABLE brain.vectors ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON brain.vectors USING (owner = session_user) WITH CHECK (
      owner = session_user AND EXISTS (SELECT FROM brain.records WHERE n = record OFFSET 0));
    GRANT SELECT, INSERT, DELETE ON brain.vectors TO PUBLIC;
  EXCEPTION WHEN insufficient_privilege THEN
    RAISE NOTICE 'brain: pgvector stays unused until a superuser runs CREATE EXTENSION vector';
  END;
  END IF;`;

/** Brings a database of any version up to date: one transaction, and one caller at a time. */
export function migrationScript(): string {
  const steps = MIGRATIONS.map(
    (step, version) => `  IF (SELECT number FROM brain.version) = ${version} THEN
    EXECUTE $step$${step}$step$;
    UPDATE brain.version SET number = ${version + 1};
  END IF;`,
  );
  return `DO $migration$ BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('brain migration', 0));
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'brain') THEN
    CREATE SCHEMA brain;
  END IF;
  IF NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'brain' AND tablename = 'version') THEN
    CREATE TABLE brain.version AS SELECT 0 AS number, gen_random_uuid() AS store;
  END IF;
${steps.join("\n")}${VECTORS}
END $migration$;`;
}
