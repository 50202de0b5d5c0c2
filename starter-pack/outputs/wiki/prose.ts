// Finds what was said in a turn, among its code, tool output and pasted logs.
import { isFiller, stemOf, stripElements, wordsOf } from "brain/kit";

const FENCED = /^[ \t]*(```|~~~)[\s\S]*?(?:^[ \t]*\1|$(?![\s\S]))/gm;
/** Tools wrap what they add in elements such as `system-reminder`. HTML has no such names. */
const WRAPPER = /<([a-z]+[_-][\w-]+)(?: [^<>\n]{0,200})?>/gi;
const NOT_PROSE = /^\s*(?:[|{}$]|#{1,6} |[-=*_]{3}|\d+→|at \S+ \()|[{}]\s*$|\);\s*$/;
const LIST_MARK = /^\s*(?:[-*•>]|\d{1,2}[.)])\s+/;
const ANNOUNCES =
  /^\W*(?:(?:\w+[,.!] )?(?:now,? |first,? |next,? )?(?:let me|let['’]s|i['’]ll|i will|i need to|i['’]m going to)|now (?:run|update|add|check|fix)|is there anything|want me to|would you like|if you want|should i)\b/i;
const ONE_LINE_BLOCK = /^[ \t]*```\w*\n([^`\n]{1,120})\n[ \t]*```$/gm;
const SENTENCE_END = /(?<!\b(?:e\.g|i\.e|vs|etc))(?<=[.!?])\s+|(?<=[。！？])/;

/** The text without what tools wrapped in elements, even if it was cut off inside one. */
export function unwrapped(text: string): string {
  const tags = new Set(Array.from(text.matchAll(WRAPPER), ([, tag = ""]) => tag));
  const rest = stripElements(text, ...[...tags].slice(0, 20));
  const unclosed = [...rest.matchAll(WRAPPER)].find(
    ({ index }) => (rest[index - 1] ?? "\n") === "\n",
  );
  return rest.slice(0, unclosed?.index);
}

export function withoutEmphasis(line: string): string {
  return line.replace(/\*\*(?=[^\s/])([^*\n]{1,200})\*\*/g, "$1");
}

/** The paragraphs that are neither code nor tables, each as one line. */
export function paragraphsOf(text: string): string[] {
  const paragraphs = unwrapped(text)
    .replace(ONE_LINE_BLOCK, "`$1`")
    .replace(FENCED, "\n")
    .split(/\n\s*\n/);
  return paragraphs.flatMap((paragraph) => {
    const lines = paragraph.split("\n").filter((line) => line.trim() && !NOT_PROSE.test(line));
    const joined = lines.map((line, at) => {
      const item = withoutEmphasis(line.replace(LIST_MARK, "")).trim();
      return LIST_MARK.test(lines[at + 1] ?? "") && !/[.:;,!?]$/.test(item) ? `${item};` : item;
    });
    return joined.join(" ") || [];
  });
}

export function sentencesOf(text: string): string[] {
  return text.split(SENTENCE_END).filter((sentence) => sentence.trim());
}

/** An agent says what it is about to do, or offers to do more. */
export const isNarration = (sentence: string): boolean => ANNOUNCES.test(sentence);

/** The stems of the words that say what a text is about. */
export function subjectOf(text: string): Set<string> {
  const words = wordsOf(text).filter((word) => !isFiller(word));
  return new Set(words.map(stemOf));
}
