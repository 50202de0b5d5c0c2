// Part of the first migration. Under row-level security PostgreSQL uses no index for `@@`, which is
// not leakproof. So these functions run as the tables' owner, and let out only what the role that
// logged in may see.
const AS_OWNER = `SECURITY DEFINER SET search_path = pg_catalog, pg_temp
  SET enable_seqscan = off SET jit = off`;
const READABLE =
  "(owner = session_user OR (owner, project) IN (SELECT owner, project FROM brain.shares))";

/** Counting reads a page for each record, so what is common is counted in a sample. */
const oneIn = (size: number): string => `hashint8(n) & ${size - 1} = 0`;

const holding = (sample: string): string =>
  `SELECT count(*) AS held FROM brain.words WHERE lexemes @@ query AND ${sample} AND ${READABLE}`;
const stored = (sample: string): string =>
  `SELECT count(*) AS held FROM brain.records
    WHERE ${sample} AND ${READABLE} AND (owner = session_user OR NOT adopted)`;

export const SEARCH = `
CREATE INDEX all_words ON brain.words USING gin (lexemes);
CREATE INDEX ON brain.words USING gin (lexemes) WITH (fastupdate = off) WHERE ${oneIn(32)};
CREATE INDEX ON brain.words USING gin (lexemes) WITH (fastupdate = off) WHERE ${oneIn(256)};
CREATE INDEX ON brain.records (owner, project, adopted) WHERE ${oneIn(32)};

-- How many records there are: counted up to about 10,000, and estimated above that.
CREATE FUNCTION brain.total() RETURNS float8 LANGUAGE sql STABLE SET jit = off AS $body$
  SELECT CASE WHEN held >= 300 THEN held * 32 ELSE (${stored("true")}) END::float8
  FROM (${stored(oneIn(32))}) sample
$body$;

-- How many records each query matches: counted up to about 1,000, and estimated above that.
CREATE FUNCTION brain.frequencies(queries tsquery[]) RETURNS SETOF float8
LANGUAGE sql STABLE ${AS_OWNER} AS $body$
  SELECT coalesce(
    (SELECT held * 256 FROM (${holding(oneIn(256))}) sample WHERE held >= 32),
    (SELECT held * 32 FROM (${holding(oneIn(32))}) sample WHERE held >= 32),
    (${holding("true")})
  )::float8
  FROM unnest(queries) WITH ORDINALITY q (query, place) ORDER BY place
$body$;

-- The best records that match any of the queries, or all of them if "most" is null. Each query adds
-- its worth times the rank of its word, and a long record counts for less.
CREATE FUNCTION brain.matches(
  queries tsquery[], words tsquery[], worths float8[], weights real[], most integer
) RETURNS TABLE (n bigint, owner name, shown_id text, kind text, source text, "time" float8,
  session text, shown_session text, project text, shown_project text, mine boolean,
  promoted boolean, tags jsonb, score float8)
LANGUAGE sql STABLE ${AS_OWNER} AS $body$
  SELECT v.*, score FROM (
    SELECT w.n, sum(worth * rank) / max(length)::float8 ^ 0.25::float8 AS score
    FROM unnest(queries, words, worths) q (query, word, worth), LATERAL (
      SELECT n, length, ts_rank(weights, lexemes, word) AS rank
      FROM brain.words WHERE lexemes @@ query AND ${READABLE} OFFSET 0
    ) w GROUP BY w.n ORDER BY score DESC, w.n DESC
  ) found, LATERAL (
    SELECT n, owner, shown_id, kind, source, time, session, shown_session, project, shown_project,
      mine, promoted, tags
    FROM brain.visible WHERE n = found.n OFFSET 0
  ) v ORDER BY score DESC, found.n DESC LIMIT most
$body$;

-- New words wait in a list that every search reads through. This files them.
CREATE FUNCTION brain.file_words() RETURNS bigint
LANGUAGE sql ${AS_OWNER} AS $body$ SELECT gin_clean_pending_list('brain.all_words') $body$;
`;
