import type { Candidate, SearchQuery, Storage } from "brain";

// Enough to settle a near tie, and too little to bury a better match from elsewhere.
const CURRENT_PROJECT_BOOST = 1.25;
const SPARE_CANDIDATES = 100;

/** The best matches, best first. Of two that match equally well, the newer wins. */
export async function rank(
  storage: Storage,
  query: SearchQuery,
  currentProject: string | undefined,
): Promise<Candidate[]> {
  const candidates = await storage.search({ ...query, limit: query.limit + SPARE_CANDIDATES });
  return candidates
    .map((candidate) => {
      const isCurrent = currentProject !== undefined && candidate.project === currentProject;
      return { ...candidate, score: candidate.score * (isCurrent ? CURRENT_PROJECT_BOOST : 1) };
    })
    .sort((a, b) => b.score - a.score || b.timestamp - a.timestamp)
    .slice(0, query.limit);
}
