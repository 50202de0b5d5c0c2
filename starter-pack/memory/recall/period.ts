import type { ParsedResult } from "chrono-node";

export type Period = [from: number, to: number];

const DAY = 86_400_000;
const UNIT_DAYS = { week: 7, month: 30, year: 365 };
// The date parser takes 30 ms to load, so only a query that may hold a date gets it.
const CUE =
  /\b(?:ago|yesterday|today|weekend|(?:last|past|this) (?:\w+ )?(?:night|days|week|month|year)s?|(?:mon|tues|wednes|thurs|fri|satur|sun)day|jan(?:uary)?|feb(?:ruary)?|march|april|may|june|july|aug(?:ust)?|(?:sept|nov|dec)(?:ember)?|oct(?:ober)?|\d{4}-\d\d-\d\d)\b/i;
const YEAR = /\b(?:in|during|of) ((?:19|20)\d\d)\b/i;

function periodOf({ text, start, end }: ParsedResult, now: number): Period | undefined {
  // "In two weeks" and "for a month" are lengths of time, and "now" is in any sentence.
  if (/^(?:(?:right )?now$|(?:in|for|within|after) (?:an?|the|\d+|one|two|three)\b)/i.test(text)) {
    return undefined;
  }
  const at = start.date().getTime();
  const days = Object.entries(UNIT_DAYS).find(([unit]) => text.toLowerCase().includes(unit))?.[1];
  const margin = ((days ?? 1) * DAY) / 2;
  if (end) return [at - margin, end.date().getTime() + margin];
  if (days && /last|past|this/i.test(text)) return [at - margin, now];
  if (days) return [at - margin, at + margin];

  // A question about history means the latest Monday or March, not the nearest.
  const from = start.date();
  if (start.isCertain("weekday") && !start.isCertain("day")) {
    if (at > now) from.setDate(from.getDate() - 7);
  } else if (at > now + DAY && !start.isCertain("year")) {
    from.setFullYear(from.getFullYear() - 1);
  }
  from.setHours(0, 0, 0, 0);
  if (start.isCertain("day") || start.isCertain("weekday")) return [+from, +from + DAY];
  return start.isCertain("month") ? [+from, from.setMonth(from.getMonth() + 1)] : undefined;
}

/** The times that a query speaks of, such as "last week" or "in March". */
export async function periodsIn(query: string, now: number): Promise<Period[]> {
  const text = query.slice(0, 1000);
  const dates = CUE.test(text) ? (await import("chrono-node/en")).parse(text, new Date(now)) : [];
  const periods = dates.map((date) => periodOf(date, now)).filter((period) => period !== undefined);
  const year = Number(YEAR.exec(text)?.[1]);
  if (periods.length > 0 || !year) return periods;
  return [[new Date(year, 0).getTime(), new Date(year + 1, 0).getTime()]];
}

/** 1 inside a period, and falling off around it: people speak of things some days later. */
export function closeness(timestamp: number, [from, to]: Period): number {
  const outside = Math.max(0, from - timestamp, timestamp - to);
  return 1 / (1 + (outside / (3 * DAY + (to - from) / 4)) ** 2);
}
