import type { BrainAPI, Filter, Storage } from "brain";
import type { Ranked } from "brain/kit";
import { type fileFilter, findCandidates, load, passes, sessionOf } from "./candidates.ts";
import { byRank, vary, weighCircumstances } from "./circumstances.ts";
import { createReader, type Evidence } from "./evidence.ts";
import { type Matcher, matcherOf } from "./matching.ts";
import { periodsIn } from "./period.ts";
import type { WeighedTerm } from "./rarity.ts";
import { type Neighbours, relevanceOf } from "./relevance.ts";

export interface Search {
  query: string;
  terms: WeighedTerm[];
  filter: Filter;
  file?: ReturnType<typeof fileFilter>;
  limit: number;
  now: number;
  currentProject?: string;
  warn(line: string): void;
}

export interface Results {
  hits: Ranked[];
  matcher: Matcher;
  evidence: ReadonlyMap<string, Evidence>;
}

/** How many of the index's candidates are read and ranked, beyond the limit. */
const POOL = 60;
/** The index cannot tell a file that was touched from one that was mentioned. */
const FILE_POOL = 1000;
/** The turns around this many of the best are read too, as the index may have passed them over. */
const LEADERS = 10;
/** For a match in index text that another extension supplied. */
const INDEX_ONLY_SCORE = 0.2;

async function neighboursIn(
  storage: Storage,
  sessions: (string | undefined)[],
): Promise<Neighbours> {
  const distinct = [...new Set(sessions)].filter((session) => session !== undefined);
  const neighbours = new Map<string, [string?, string?]>();
  for (const ids of await storage.getConversations(distinct)) {
    for (const [at, id] of ids.entries()) neighbours.set(id, [ids[at - 1], ids[at + 1]]);
  }
  return neighbours;
}

/** Candidates from the index and from other extensions, read for the query's terms and ranked. */
export async function search(brain: BrainAPI, request: Search): Promise<Results> {
  const { storage } = brain;
  const { query, terms, filter, file, limit, warn } = request;
  const scope = {
    ...filter,
    limit: limit + (file ? FILE_POOL : POOL),
    required: file && [file.name],
  };
  const offered = new Map<string, { score: number; reason: string }>();
  const add = (id: string, score: number, reason = "added by an extension"): unknown =>
    offered.set(id, { score: (offered.get(id)?.score ?? 0) + (Number(score) || 0), reason });
  const [candidates] = await Promise.all([
    findCandidates(storage, terms, scope, limit),
    brain.emit("recall:candidates", { query, filter, warn, add }),
  ]);
  const indexed = candidates.map(({ id }) => id);
  const admit = async (ids: string[]): ReturnType<typeof load> =>
    (await load(storage, ids)).filter((one) => passes(one, filter) && (file?.touches(one) ?? true));

  const matcher = matcherOf(terms);
  const records = await admit([...indexed, ...offered.keys()]);
  const read = createReader(matcher, terms.length, records);
  const evidence = new Map(records.map((record) => [record.id, read(record)]));

  const alone = relevanceOf([...evidence.values()], terms, new Map()).sort(byRank);
  const leaders = alone.slice(0, LEADERS).map(({ record }) => record);
  const sessions = records.map(sessionOf);
  const repeated = sessions.filter((session, index) => sessions.indexOf(session) < index);
  const neighbours = await neighboursIn(storage, [...leaders.map(sessionOf), ...repeated]);
  const beside = leaders.flatMap(({ id }) => neighbours.get(id) ?? []);
  for (const record of await admit(beside.flatMap((id) => (id && !evidence.has(id) ? id : [])))) {
    const found = read(record);
    if (found.counts.some(Boolean)) evidence.set(record.id, found);
  }

  const circumstances = { ...request, periods: await periodsIn(query, request.now) };
  const hits = relevanceOf([...evidence.values()], terms, neighbours);
  for (const hit of hits) {
    const unexplained = !evidence.get(hit.record.id)?.counts.some(Boolean);
    const fromIndex = unexplained
      ? { score: INDEX_ONLY_SCORE, reason: "its index text" }
      : undefined;
    const extra = offered.get(hit.record.id) ?? fromIndex;
    if (extra) hit.reasons.push(`+${extra.score.toFixed(2)} ${extra.reason}`);
    hit.score += extra?.score ?? 0;
    weighCircumstances(hit, circumstances);
  }
  const ranking = { query, filter, warn, hits: hits.sort(byRank) };
  await brain.emit("recall:rank", ranking);
  const allowed = ranking.hits.filter(({ record, score }) => score >= 0 && passes(record, filter));
  return { hits: vary(allowed).slice(0, limit), matcher, evidence };
}
