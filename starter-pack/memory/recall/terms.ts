import { fold, isFiller, pairsOf, stemOf, UNSPACED, WORD } from "brain/kit";
import { HUMP, irregularFormsOf, SYMBOL_NAME, spellPlainly, spellSymbols } from "./spelling.ts";

/** One thing that a query asks for. */
export interface Term {
  /** Folded, and otherwise as typed. */
  text: string;
  /** What to ask the index for. Any one will do. */
  forms: string[];
  /** For a word: the stems that count as it. Without them, `text` must stand as it is. */
  stems?: string[];
  /** Less than 1 for what is only a piece of what was typed. */
  weight: number;
}

const MOST_TERMS = 64;
const LONGEST_QUERY = 20_000;
const LONGEST_PHRASE = 5;
const PIECE_WEIGHT = 0.6;
/** A path, a flag or a name in several parts, without the punctuation of the sentence around it. */
const COMPOUND = /(?<![\w-])--?[a-z][\w-]*|(?<!\w)\w+(?:(?:[./\\:-]|::|->)\w+)+|(?<!\w)\w*_\w+/gi;
const HIRAGANA = /^[\u3041-\u309f]+$/;
const LONE_IDEOGRAPH = /(?<![\u3400-\u9fff])[\u3400-\u9fff](?![\u3400-\u9fff])/g;

export function wordTerm(word: string, weight: number): Term {
  const text = fold(word);
  const family = irregularFormsOf(text) ?? [text];
  // The second covers Greek and Cyrillic text that was stored while recall was off.
  const typed = /[^\0-\x7f]/.test(text) ? [spellPlainly(word), word.toLowerCase()] : family;
  return { text, forms: [...new Set(typed)], stems: family.map(stemOf), weight };
}

function literal(text: string, weight = 1, form = text): Term {
  return { text: fold(text), forms: [form], weight };
}

function termsOfRun(run: string): Term[] {
  const pieces = [...pairsOf(run), ...(run.match(LONE_IDEOGRAPH) ?? [])];
  return pieces.map((piece) => literal(piece, run.length > 2 ? PIECE_WEIGHT : 1));
}

/** The distinct terms of a query. Filler words count only when there is nothing else. */
export function termsOf(query: string): Term[] {
  const text = query.slice(0, LONGEST_QUERY).normalize("NFC");
  const compounds = [...new Set(text.match(COMPOUND))].filter((one) => /[a-z\d]/i.test(one));
  const pieces = new Set(compounds.flatMap((compound) => compound.match(WORD) ?? []));
  const words = (text.replace(SYMBOL_NAME, " ").match(WORD) ?? []).flatMap((word) => {
    if (UNSPACED.test(word)) return termsOfRun(word);
    const parts = word.split(HUMP);
    const whole = wordTerm(word, pieces.has(word) ? PIECE_WEIGHT : 1);
    if (parts.length === 1) return [whole];
    const named = parts.filter((part) => part.length > 1);
    return [whole, ...named.map((part) => wordTerm(part, PIECE_WEIGHT / 2))];
  });
  const exact = [
    ...(text.match(SYMBOL_NAME) ?? []).map((name) => literal(name, 1, spellSymbols(name))),
    ...compounds.map((compound) => literal(compound)),
  ];
  const typed = text.match(WORD) ?? [];
  // A short query may be a name, or words that the person remembers exactly.
  const isPhrase = typed.length > 1 && typed.length <= LONGEST_PHRASE && !UNSPACED.test(text);
  if (isPhrase && exact.length === 0) exact.push(literal(typed.join(" "), PIECE_WEIGHT));
  const telling = words.filter((term) => !isFiller(term.text) && !HIRAGANA.test(term.text));
  const distinct = new Map<string, Term>();
  for (const term of [
    ...(telling.length > 0 || compounds.length > 0 ? telling : words),
    ...exact,
  ]) {
    const key = term.stems?.[0] ?? term.text;
    if (term.weight > (distinct.get(key)?.weight ?? 0)) distinct.set(key, term);
  }
  return [...distinct.values()].slice(0, MOST_TERMS);
}
