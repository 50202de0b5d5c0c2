// What counts besides the words: when, where, and what else is on the list.
import type { Ranked } from "brain/kit";
import { sessionOf } from "./candidates.ts";
import { closeness, type Period } from "./period.ts";

const DAY = 86_400_000;
const NAMED_TIME = 1;
const RECENCY = 0.2;
const RECENCY_HALF_LIFE = 30 * DAY;
const AFTER_AS_OF = 0.6;
// Enough to settle a near tie, and too little to bury a better match from elsewhere.
const CURRENT_PROJECT = 1.25;
const SAME_CONVERSATION = 0.97;

export interface Circumstances {
  now: number;
  periods: Period[];
  currentProject?: string;
}

function scale(hit: Ranked, factor: number, reason: string): void {
  hit.score *= factor;
  if (Math.abs(factor - 1) >= 0.005) hit.reasons.push(`×${factor.toFixed(2)} ${reason}`);
}

export function weighCircumstances(hit: Ranked, circumstances: Circumstances): void {
  const { now, periods, currentProject } = circumstances;
  const { timestamp, project } = hit.record;
  const named = Math.max(0, ...periods.map((period) => closeness(timestamp, period)));
  scale(hit, 1 + NAMED_TIME * named, "near the time that the query names");
  const age = now - timestamp;
  if (age < -DAY) scale(hit, AFTER_AS_OF, "later than the moment of asking");
  else scale(hit, 1 + RECENCY / (1 + Math.max(0, age) / RECENCY_HALF_LIFE), "recent");
  if (project && project === currentProject) scale(hit, CURRENT_PROJECT, "the current project");
}

/** Best first. Of two that match equally well, the newer wins. */
export function byRank(a: Ranked, b: Ranked): number {
  return b.score - a.score || b.record.timestamp - a.record.timestamp;
}

/** Each further turn of one conversation counts a little less. */
export function vary(hits: Ranked[]): Ranked[] {
  const seen = new Map<string, number>();
  for (const hit of hits.sort(byRank)) {
    const session = sessionOf(hit.record);
    if (session === undefined) continue;
    const earlier = seen.get(session) ?? 0;
    scale(hit, SAME_CONVERSATION ** Math.min(earlier, 10), "its conversation is listed above");
    seen.set(session, earlier + 1);
  }
  return hits.sort(byRank);
}
