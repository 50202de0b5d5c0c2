export const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;

const MAX_TERMS = 64;
const FILLER = new Set(
  `a about an and are as at be by did do does for from how i in is it me my of on or our s so that
   the this to was we were what when where which who why with you`.split(/\s+/),
);

/** The distinct words of a query. Filler words count only when there is nothing else. */
export function termsOf(query: string): string[] {
  const words = [...new Set(query.toLowerCase().match(WORD))];
  const telling = words.filter((word) => !FILLER.has(word));
  return (telling.length > 0 ? telling : words).slice(0, MAX_TERMS);
}

/** What forms of one word have in common. Close enough to the index's stemmer to highlight by. */
export function stemOf(word: string): string {
  const plain = word.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "");
  return plain
    .replace(/(?<=.{3})(?:at(?:ions?|ing|e[ds]?)|ments?|ions?|ings?|ie[ds]|e[ds]?|ly|y|s)$/, "")
    .replace(/(?<=..)([a-z])\1$/, "$1");
}
