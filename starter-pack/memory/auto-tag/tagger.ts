import type { Signs } from "./vocabulary.ts";

export interface Evidence {
  prompt: string;
  files: string[];
  commands: string[];
}

type Index = Map<string, string[]>;

// What is asked stands at the start. Further on come pasted logs, which mention everything.
const PROMPT_LENGTH = 2000;
const COMMAND_LENGTH = 200;

const TOKEN = /[\w\u00c0-\u024f]+(?:\.\w+)*(?:\+\+|#)?/g;
const QUOTED = /"[^"]*"?|'[^']*'?/g;
/** The program and the first argument of each command in a line, past runners and variables. */
const INVOCATION =
  /(?:^|[;&|])\s*(?:(?:\w+=\S*|sudo|npx|bunx|python3? -m) +)*(?:\S*\/)?([\w+-]+)(?: +(?:run +)?([\w-]+))?/g;

function indexOf(vocabulary: Record<string, Signs>, field: keyof Signs): Index {
  const index: Index = new Map();
  for (const [tag, signs] of Object.entries(vocabulary)) {
    for (const sign of signs[field]?.split(/,\s*/) ?? []) {
      index.set(sign, [...(index.get(sign) ?? []), tag]);
    }
  }
  return index;
}

/** Turns a vocabulary into look-up tables, so that tagging costs the same however large it is. */
export function createTagger(vocabulary: Record<string, Signs>): (from: Evidence) => Set<string> {
  const words = indexOf(vocabulary, "words");
  const files = indexOf(vocabulary, "files");
  const commands = indexOf(vocabulary, "commands");
  const names = indexOf(vocabulary, "names");
  const lowerNames = new Map([...names.keys()].map((name) => [name.toLowerCase(), name]));
  const pairStarts = new Set([...words.keys()].flatMap((sign) => /^\S+(?= )/.exec(sign) ?? []));

  function tagsOfFile(name: string): string[] | undefined {
    return files.get(name) ?? files.get(name.slice(Math.max(0, name.lastIndexOf("."))));
  }

  function tagsOfName(word: string, prompt: string): string[] | undefined {
    const name = lowerNames.get(word);
    return name && new RegExp(`[\\w,] ${name}\\b`).test(prompt) ? names.get(name) : undefined;
  }

  return (evidence) => {
    const found = new Set<string>();
    const add = (tags: string[] | undefined): void => {
      if (tags) for (const tag of tags) found.add(tag);
    };
    const prompt = evidence.prompt.slice(0, PROMPT_LENGTH);
    let previous = "";
    for (const word of prompt.toLowerCase().match(TOKEN) ?? []) {
      add(words.get(word) ?? (word.includes(".") ? tagsOfFile(word) : tagsOfName(word, prompt)));
      if (pairStarts.has(previous)) add(words.get(`${previous} ${word}`));
      previous = word;
    }
    for (const path of evidence.files) {
      const folderEnd = Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\"));
      add(tagsOfFile(path.slice(folderEnd + 1).toLowerCase()));
    }
    for (const command of evidence.commands) {
      const line = command.slice(0, COMMAND_LENGTH).replace(QUOTED, "''");
      for (const [, program = "", argument] of line.matchAll(INVOCATION)) {
        add(commands.get(program));
        if (argument) add(commands.get(`${program} ${argument}`));
      }
    }
    return found;
  };
}
