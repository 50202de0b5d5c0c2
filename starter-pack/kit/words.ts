import { stemmer } from "stemmer";

/** Scripts with no spaces between words, or with endings attached. They are read in pairs. */
const UNSPACED_RANGES =
  "\\u0e00-\\u0e7f\\u3041-\\u30fa\\u30fc-\\u30ff\\u3400-\\u9fff\\uac00-\\ud7af";
export const UNSPACED = new RegExp(`[${UNSPACED_RANGES}]`);
/** A word, or a run of unspaced script. */
export const WORD = new RegExp(
  `[${UNSPACED_RANGES}]+|(?:(?![${UNSPACED_RANGES}])[\\p{L}\\p{N}\\p{M}])+`,
  "gu",
);

const ASCII_WORD = /[a-z\d]+/g;
const BEYOND_ASCII = /[\u00c0-\u1fff\u3041-\ud7af]/;
const ACCENTED = /[\u00c0-\u024f\u0386-\u03ce\u0401\u0451\u1e00-\u1eff]/g;
const STROKED: Record<string, string> = { ø: "o", ł: "l", đ: "d", ı: "i" };
const RUSSIAN_ENDING =
  /(?<=.{3})(?:и?[яа]ми|[оеи]го|[оеи]му|[ыи]ми|[аяие]ть|[аяие]л[аои]?|[еи]шь|[еи]те|и?[ая]х|и?[аяоеыи]м|[ое]в|[аеи]?[еию]т|[аяуюоеыи][яюейи]|[аяоеуюыиьй])(?:с[яь])?$/;

const FILLER = new Set(
  `a about above after again against all also am an and any are aren as at be because been before
  being below between both but by can could couldn d did didn do does doesn doing don down during
  each for from had has have having he her here hers herself him himself his how i if in into is isn
  it its itself just ll m many me more most much my myself no nor not now of off on once only or
  other our ours out over own please re s same she should so some such t than that the their theirs
  them themselves then there these they this those through to too under until up us ve very was wasn
  we were what when where which while who whom whose why will with would you your yours yourself`.split(
    /\s+/,
  ),
);

/** Whether a lower-case English word says nothing about a subject, as "the" and "which". */
export function isFiller(word: string): boolean {
  return FILLER.has(word);
}

/** Lower case without accents. Each character stays at its position. */
export function fold(text: string): string {
  const bare = (letter: string): string =>
    STROKED[letter.toLowerCase()] ?? letter.normalize("NFD").charAt(0);
  const isAscii = Buffer.byteLength(text) === text.length;
  return (isAscii ? text : text.replace(ACCENTED, bare)).toLowerCase();
}

/** Each character with the next. A lone character stands for itself. */
export function pairsOf(run: string): string[] {
  const length = Math.max(1, run.length - 1);
  return Array.from({ length }, (_, index) => run.slice(index, index + 2));
}

/** The folded words of a text, in order. Chinese, Japanese, Korean and Thai come as pairs. */
export function wordsOf(text: string): string[] {
  if (!BEYOND_ASCII.test(text)) return text.toLowerCase().match(ASCII_WORD) ?? [];
  const words = fold(text.normalize("NFC")).match(WORD) ?? [];
  return words.flatMap((word) => (UNSPACED.test(word) ? pairsOf(word) : word));
}

/** What the forms of a folded English or Russian word have in common. */
export function stemOf(word: string): string {
  if (/[а-я]/.test(word)) return word.replace(RUSSIAN_ENDING, "");
  return stemmer(word.replaceAll("ß", "ss"));
}
