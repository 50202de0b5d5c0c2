/** The way to a value: keys, and positions in lists. */
export type Path = readonly (string | number)[];

/**
 * Edits one kind of settings file as text, so that comments and layout stay. A file can be written
 * in more ways than these edits know, so `Settings` checks each result.
 */
export interface Syntax {
  /** The text that a new file begins with. */
  blank: string;
  /** Throws if the text is not valid. */
  parse(text: string): unknown;
  /** Adds a last member to the collection at `parent`. In a list, `key` is a number. */
  add(text: string, parent: Path, key: string | number, value: unknown): string;
  replace(text: string, path: Path, value: string): string;
  remove(text: string, path: Path): string;
}

export function splice(text: string, start: number, end: number, piece = ""): string {
  return text.slice(0, start) + piece + text.slice(end);
}

export function lineStart(text: string, offset: number): number {
  return text.slice(0, offset).lastIndexOf("\n") + 1;
}

/** `piece` with the line ends that `text` uses. */
export function withLineEndsOf(text: string, piece: string): string {
  return text.includes("\r\n") ? piece.replaceAll("\n", "\r\n") : piece;
}
