/** Tells a repeat and a contradiction. */
import { gistOf, type Meaning, RIVAL_STEMS, RIVAL_WORDS } from "./meaning.ts";

/** Whether one wording repeats the other, with little added. */
export function repeats(a: Meaning, b: Meaning): boolean {
  if (a.key === b.key) return true;
  if (a.words.isDisjointFrom(b.words) || a.placed !== b.placed) return false;
  const [first, second] = [gistOf(a), gistOf(b)];
  const [fewer, more] = first.size < second.size ? [first, second] : [second, first];
  const sameSide = a.wanted.size > 0 === b.wanted.size > 0;
  return sameSide && fewer.isSubsetOf(more) && fewer.size / more.size >= 2 / 3;
}

function rulesOut(a: Meaning, b: Meaning): boolean {
  const shared = a.unwanted.intersection(b.wanted).size;
  if (shared === 0) return false;
  // "Spaces, not tabs" rules out "indent with tabs". "Never commit" leaves "sign commits" alone.
  if (a.wanted.size > 0 && shared === a.unwanted.size) return true;
  if (a.unwanted.isSubsetOf(RIVAL_WORDS)) return true;
  return shared / Math.max(a.unwanted.size, b.wanted.size) >= 2 / 3;
}

function picksAnother(later: Meaning, earlier: Meaning, change: boolean): boolean {
  const gained = later.wanted.union(later.context).difference(earlier.words);
  const lost = earlier.wanted.union(earlier.context).difference(later.words);
  if (gained.size === 0 || lost.size === 0) return false;
  const alike = !later.words.isDisjointFrom(earlier.words);
  const isNumber = (word: string): boolean => /^\d+$/.test(word);
  if ([...gained].some(isNumber) && [...lost].some(isNumber)) {
    const shared = later.words.intersection(earlier.words).size;
    if (alike && shared >= Math.min(gained.size, lost.size)) return true;
  }
  const [now, then] = [gained.intersection(later.wanted), lost.intersection(earlier.wanted)];
  if (RIVAL_STEMS.some((set) => !set.isDisjointFrom(now) && !set.isDisjointFrom(then))) {
    return gained.size === 1 || lost.size === 1 || change;
  }
  // "Named exports" after "default exports": the same thing, another kind.
  const isVariant = gained.size === 1 && lost.size === 1 && later.words.size <= 3 && alike;
  if (change && isVariant && later.picks && earlier.picks && now.size === 1) return true;
  const samePurpose =
    later.context.size > 0 && later.context.symmetricDifference(earlier.context).size === 0;
  return change && later.picks && earlier.picks && samePurpose && !later.placed;
}

/** "Put tests in spec/" after "put tests in test/": the same thing, in another place. */
function isMoved(later: Meaning, earlier: Meaning): boolean {
  if (!later.locates || !earlier.locates || later.wanted.size === 0) return false;
  const sameThing = later.wanted.symmetricDifference(earlier.wanted).size === 0;
  return sameThing && later.context.isDisjointFrom(earlier.context);
}

/** Whether both cannot be followed. `change` is set when the later was announced as a change. */
export function contradicts(later: Meaning, earlier: Meaning, change: boolean): boolean {
  if (later.key === earlier.key || !mayRelate(later, earlier)) return false;
  const opposed = rulesOut(later, earlier) || rulesOut(earlier, later);
  const [here, there] = [later.context, earlier.context];
  const nested = here.isSubsetOf(there) || there.isSubsetOf(here);
  // "Spaces in YAML files" is an exception to "use tabs", and leaves it standing.
  if (later.placed && nested && here.size > there.size) return false;
  if (isMoved(later, earlier)) return true;
  if (opposed && nested) return true;
  const differInNumbers = [...here.symmetricDifference(there)].every((word) => /^\d+$/.test(word));
  return (nested || differInNumbers) && picksAnother(later, earlier, change);
}

/** A quick test that is true of every repeat and every contradiction. */
export function mayRelate(a: Meaning, b: Meaning): boolean {
  if (a.key === b.key || !a.words.isDisjointFrom(b.words)) return true;
  return !a.wanted.isDisjointFrom(RIVAL_WORDS) && !b.wanted.isDisjointFrom(RIVAL_WORDS);
}
