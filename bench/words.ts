/** Made-up words with the frequencies of real text, the same for the same seed. */

export const VOCABULARY_SIZE = 60_000;

const CONSONANTS = "bdfghklmnprstvwz";
const VOWELS = "aeiou";
const SYLLABLES = CONSONANTS.length * VOWELS.length;
// The rarest word still gets one place in a table of this size.
const TABLE_SIZE = 1 << 20;

export interface WordSource {
  /** A whole number from 0 up to, but not including, `bound`. */
  below(bound: number): number;
  word(): string;
  /** Exactly `length` words, with spaces between them. */
  words(length: number): string;
}

/** The word of a rank, where 0 is the commonest. As in real text, rarer words are longer. */
export function wordOfRank(rank: number): string {
  let word = "";
  for (let rest = rank + SYLLABLES; rest > 0; rest = Math.floor(rest / SYLLABLES)) {
    const syllable = rest % SYLLABLES;
    word += CONSONANTS.charAt(syllable % CONSONANTS.length);
    word += VOWELS.charAt(Math.floor(syllable / CONSONANTS.length));
  }
  return word;
}

/** Holds each word as often as Zipf's law has it, so that a draw is one look-up. */
function zipfTable(): string[] {
  let total = 0;
  for (let rank = 0; rank < VOCABULARY_SIZE; rank++) total += 1 / (rank + 1);
  const table: string[] = [];
  let share = 0;
  for (let rank = 0; rank < VOCABULARY_SIZE; rank++) {
    const word = wordOfRank(rank);
    share += 1 / (rank + 1) / total;
    while (table.length < Math.round(share * TABLE_SIZE)) table.push(word);
  }
  return table;
}

export function wordSource(seed: number): WordSource {
  const table = zipfTable();
  let state = Bun.hash.crc32(String(seed)) || 1;
  // Marsaglia's 32-bit xorshift.
  const below = (bound: number): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
  const word = (): string => table[below(table.length)] ?? "";
  const words = (length: number): string => {
    let text = word();
    for (let written = 1; written < length; written++) text += ` ${word()}`;
    return text;
  };
  return { below, word, words };
}
