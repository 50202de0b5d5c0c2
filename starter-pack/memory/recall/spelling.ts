// How code and other scripts are spelt for an index that knows only spaces and English endings.
import { fold, stemOf } from "brain/kit";

/** Where a part of `getUserById` or `HTTPServer` begins. */
export const HUMP = /(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/;
/** `C++`, `C#` and their like. */
export const SYMBOL_NAME = /\b[a-z](?:\+\+|#)(?!\w)/gi;

export function spellSymbols(name: string): string {
  return name.toLowerCase().replace("++", "plusplus").replace("#", "sharp");
}

/** A word without the accents and the endings that the index leaves on it. */
export function spellPlainly(word: string): string {
  const folded = fold(word);
  return /[а-я]/.test(folded) ? stemOf(folded) : folded.replaceAll("ß", "ss");
}

const ALPHABETS = ["abcdefghijklmnopqrstuvwxyz", "абвгдежзийклмнопрстуфхцчшщъыьэюя"];
const SHORTEST_CORRECTED = 5;
const LONGEST_CORRECTED = 24;

/** The words that are one slip away: a letter added, lost, changed or swapped with the next. */
export function slipsOf(word: string): string[] {
  const alphabet = ALPHABETS.find((letters) => [...word].every((one) => letters.includes(one)));
  if (!alphabet || word.length < SHORTEST_CORRECTED || word.length > LONGEST_CORRECTED) return [];
  const slips = new Set<string>();
  for (let at = 0; at <= word.length; at++) {
    const [before, after] = [word.slice(0, at), word.slice(at)];
    slips.add(before + after.charAt(1) + after.charAt(0) + after.slice(2));
    slips.add(before + after.slice(1));
    for (const letter of alphabet) {
      slips.add(before + letter + after);
      // People seldom miss a word's first key, and a short word would become a different one.
      if (at > 0) slips.add(before + letter + after.slice(1));
    }
  }
  slips.delete(word);
  return [...slips];
}

/** English words whose forms no stemmer brings together. */
const IRREGULAR = `become became, begin began begun, break broke broken, bring brought, build built,
  buy bought, catch caught, child children, choose chose chosen, come came, draw drew drawn,
  drink drank drunk, drive drove driven, eat ate eaten, fall fell fallen, feel felt, fight fought,
  find found, fly flew flown, forget forgot forgotten, freeze froze frozen, get got gotten,
  give gave given, go went gone, grow grew grown, hang hung, hear heard, hide hid hidden, hold held,
  index indices, keep kept, know knew known, lead led, leave left, lose lost, make made, man men,
  mean meant, meet met, override overrode overridden, pay paid, person people, rebuild rebuilt,
  rewrite rewrote rewritten, ride rode ridden, run ran, say said, see saw seen, sell sold,
  send sent, show shown, sing sang sung, sit sat, sleep slept, speak spoke spoken, spend spent,
  steal stole stolen, stick stuck, swim swam, take took taken, teach taught, tell told,
  think thought, throw threw thrown, understand understood, wake woke, wear wore worn, win won,
  woman women, write wrote written`;

let families: Map<string, string[]> | undefined;

export function irregularFormsOf(word: string): string[] | undefined {
  families ??= new Map(
    IRREGULAR.split(/,\s+/).flatMap((line) => {
      const forms = line.split(" ");
      return forms.map((form) => [stemOf(form), forms]);
    }),
  );
  return families.get(stemOf(word));
}
