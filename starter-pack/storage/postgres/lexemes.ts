// Words are cut and stemmed here, as SQLite's index does it. PostgreSQL's own parser would keep a
// path in one piece, drop "the" from a phrase, and depend on the server's locale.
import { stemmer } from "stemmer";

// Marks are indexed like words. No word has a space in it.
/** Some of the record's positions were lost, so a phrase counts if all its words are there. */
const OVERFLOW = "' overflow'";

// What a tsvector holds: positions, positions of one word, and a megabyte in all.
const LAST_POSITION = 16_383;
const MOST_POSITIONS = 255;
const MOST_BYTES = 1_000_000;
const LONGEST_WORD = 200;
const STEMS_KEPT = 50_000;

const ASCII_WORD = /[a-z\d]+/g;
const WORD = /[\p{L}\p{N}\p{Co}]+/gu;
const LATIN_ACCENTS = /(?<=[a-z])[\u0300-\u036f]+/g;

const stems = new Map<string, string>();

function stemOf(word: string): string {
  let stem = stems.get(word);
  if (stem === undefined) {
    if (stems.size >= STEMS_KEPT) stems.clear();
    // A copy, as a piece of a string keeps the whole of it alive.
    const own = Buffer.from(word.slice(0, LONGEST_WORD)).toString();
    stem = stemmer(own);
    stems.set(own, stem);
  }
  return stem;
}

function wordsOf(text: string): string[] {
  const lower = text.toLowerCase();
  if (Buffer.byteLength(lower) === lower.length) return lower.match(ASCII_WORD) ?? [];
  return lower.normalize("NFD").replace(LATIN_ACCENTS, "").normalize("NFC").match(WORD) ?? [];
}

/** The mark of a project's records, by which the index alone can narrow a search. */
export function markOf(project: string | undefined): string {
  return project === undefined ? "' in'" : `' in ${Bun.SHA256.hash(project, "hex").slice(0, 12)}'`;
}

/** A record's `tsvector`, in which the prompt's words have the weight A, and its length in words. */
export function lexemesOf(
  prompt: string,
  others: string[],
  project: string | undefined,
): { lexemes: string; length: number } {
  const found = new Map<string, string[]>();
  let position = 0;
  let bytes = 0;
  let overflow = false;
  for (const [part, text] of [prompt, ...others].entries()) {
    for (const word of wordsOf(text)) {
      const stem = stemOf(word);
      const place = `${Math.min(++position, LAST_POSITION)}${part === 0 ? "A" : ""}`;
      const places = found.get(stem);
      if (!places) {
        bytes += Buffer.byteLength(stem) + 10;
        if (bytes < MOST_BYTES - 2 * LAST_POSITION) found.set(stem, [place]);
      } else if (places.length < MOST_POSITIONS && position < LAST_POSITION) {
        places.push(place);
      } else {
        overflow = true;
      }
    }
    // No phrase runs from one part into the next.
    position++;
  }
  let lexemes = markOf(project);
  if (overflow || position > LAST_POSITION) lexemes += ` ${OVERFLOW}`;
  for (const [stem, places] of found) lexemes += ` ${stem}:${places.join()}`;
  return { lexemes, length: position };
}

/** A word or a phrase as a `tsquery`, with the word that it is ranked by. Nothing without words. */
export function queryOf(term: string): { query: string; word: string } | undefined {
  const words = wordsOf(term)
    .slice(0, LONGEST_WORD)
    .map((word) => `'${stemOf(word)}'`);
  const [longest] = words.toSorted((a, b) => b.length - a.length);
  if (longest === undefined) return undefined;
  const phrase = `(${words.join(" <-> ")} | ${[...words, OVERFLOW].join(" & ")})`;
  return { query: words.length === 1 ? longest : phrase, word: longest };
}
