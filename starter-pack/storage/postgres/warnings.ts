import type { Query } from "./pool.ts";

/** What is amiss with sharing, given this machine's list of shared projects. */
export async function sharingWarnings(
  query: Query,
  listed: string[] | undefined,
): Promise<string[]> {
  const [facts] = await query<{ shared: string[]; unknown: string[]; owner: string | null }>(
    `SELECT ARRAY(SELECT project FROM brain.shares WHERE owner = session_user ORDER BY 1) AS shared,
       ARRAY(SELECT name FROM unnest($1::text[]) name
         WHERE NOT EXISTS (SELECT FROM brain.records WHERE owner = session_user AND project = name)
       ) AS unknown,
       (SELECT tableowner::text FROM pg_tables
        WHERE schemaname = 'brain' AND tablename = 'records' AND tableowner <> session_user
          AND tableowner IN (SELECT owner FROM brain.shares)) AS owner`,
    [listed ?? []],
  );
  if (!facts) return [];
  const { shared, unknown, owner } = facts;
  const warnings = unknown.map(
    (name) => `settings.postgres.shared lists "${name}", which has nothing. See: brain projects`,
  );
  if (listed && new Set(listed).symmetricDifference(new Set(shared)).size > 0) {
    warnings.push(
      `Another of your machines changed what you share, to: ${shared.join(", ") || "nothing"}. ` +
        "Change settings.postgres.shared to agree, or to take over again.",
    );
  }
  if (owner) {
    warnings.push(
      `Your teammate ${owner} owns the tables, and so can read all that you store. Have an ` +
        "administrator give them to a role that nobody works as.",
    );
  }
  return warnings;
}
