import { basename, isAbsolute, relative, resolve } from "node:path";
import type { Candidate, Filter, Interaction, Memory, Storage } from "brain";
import { filesOf } from "./index-text.ts";
import type { WeighedTerm } from "./rarity.ts";

export type Stored = Interaction | Memory;

/** The index takes about a microsecond for each record that holds a word that it is asked for. */
const POSTINGS = 8000;
/** A filter rules most of them out at a fraction of that. */
const FILTERED_POSTINGS = 24_000;
const SHORT_QUERY = 4;
export const PROMPT_WEIGHT = 3;

/** The rarest terms that the index can look up quickly. The rest count only in the ranking. */
export function rarest(terms: WeighedTerm[], budget: number): WeighedTerm[] {
  let postings = 0;
  return terms
    .toSorted((a, b) => a.count - b.count)
    .filter((term, index) => {
      postings += term.count;
      return index === 0 || postings <= budget;
    });
}

export async function findCandidates(
  storage: Storage,
  terms: WeighedTerm[],
  scope: Filter & { limit: number; required?: string[] },
  wanted: number,
): Promise<Candidate[]> {
  const search = (some: WeighedTerm[], required = scope.required): Promise<Candidate[]> => {
    const forms = some.flatMap((term) => term.forms);
    return storage.search({ ...scope, terms: forms, required, promptWeight: PROMPT_WEIGHT });
  };
  const held = terms.filter((term) => term.count > 0);
  if (held.length === 0) return terms.length === 0 && scope.required ? search([]) : [];
  const narrow = (scope.project ?? scope.sessionId ?? scope.required) !== undefined;
  const chosen = rarest(held, narrow ? FILTERED_POSTINGS : POSTINGS);
  const found = await search(chosen);
  if (chosen.length === held.length) return found;
  if (found.length < wanted) return search(held);
  if (held.length > SHORT_QUERY || found.length < scope.limit) return found;
  // A few common words can be rare together.
  const each = held.flatMap(({ forms }) => (forms.length === 1 ? forms : []));
  return [...found, ...(await search(chosen, [...(scope.required ?? []), ...each]))];
}

export async function load(storage: Storage, ids: Iterable<string>): Promise<Stored[]> {
  const wanted = [...new Set(ids)];
  if (wanted.length === 0) return [];
  const interactions = await storage.getInteractions(wanted);
  if (interactions.length === wanted.length) return interactions;
  const found = new Set(interactions.map(({ id }) => id));
  return [...interactions, ...(await storage.getMemories(wanted.filter((id) => !found.has(id))))];
}

export function kindOf(record: Stored): string {
  return "kind" in record ? record.kind : "interaction";
}

export function sessionOf(record: Stored): string | undefined {
  return "sessionId" in record ? record.sessionId : undefined;
}

/** For records that did not come from the index, which applies a filter itself. */
export function passes(record: Stored, filter: Filter): boolean {
  const { project, source, kind, tag, since = -Infinity, until = Infinity } = filter;
  const tags = record.metadata?.tags ?? [];
  return (
    (project === undefined || record.project === project) &&
    (source === undefined || record.source === source) &&
    (kind === undefined || kindOf(record) === kind) &&
    (tag === undefined || tags.some((one) => one.toLowerCase() === tag.toLowerCase())) &&
    record.timestamp >= since &&
    record.timestamp <= until
  );
}

/** A file or folder, as a full path, a path from `cwd`, or any ending of its path. */
export function fileFilter(path: string, cwd: string) {
  const slashed = (text: string): string => text.replaceAll("\\", "/");
  const given = slashed(path).replace(/(?<=.)\/+$/, "");
  const full = resolve(cwd, given);
  // Another clone or worktree has the same file under another root.
  const ending = isAbsolute(given) || given.startsWith(".") ? relative(cwd, full) : given;
  return {
    name: basename(full),
    touches(record: Stored): boolean {
      const root = slashed(String(record.metadata?.cwd ?? ""));
      return filesOf(record).some((file) => {
        const own = `${root && !isAbsolute(file) ? `${root}/` : "/"}${slashed(file)}/`;
        return own.includes(`${full}/`) || (ending !== "" && own.includes(`/${ending}/`));
      });
    },
  } as const;
}
