// The library's own edits lay out the neighbouring lines anew, and take comments with them.
import {
  findNodeAtLocation,
  type Node,
  type ParseError,
  parse,
  parseTree,
  printParseErrorCode,
  stripComments,
} from "jsonc-parser";
import { lineStart, type Path, type Syntax, splice, withLineEndsOf } from "./syntax.ts";

const endOf = (node: Node): number => node.offset + node.length;

function nodeAt(text: string, path: Path): Node {
  const root = parseTree(text, [], { allowTrailingComma: true });
  const node = root && findNodeAtLocation(root, [...path]);
  if (!node) throw new Error(`${path.join(".")} was not found`);
  return node;
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))?.[0] ?? "";
}

/** The position of the comma that follows a member, if one does. */
function commaAfter(text: string, member: Node): number | undefined {
  const end = endOf(member);
  const gap = /^\s*,/.exec(stripComments(text.slice(end), " "));
  return gap ? end + gap[0].length - 1 : undefined;
}

const add: Syntax["add"] = (text, path, key, value) => {
  const parent = nodeAt(text, path);
  const last = parent.children?.at(-1);
  const close = endOf(parent) - 1;
  const end = text.slice(0, close).trimEnd().length;
  const name = typeof key === "string" ? `${JSON.stringify(key)}: ` : "";
  const closesOnOwnLine = text.slice(end, close).includes("\n");

  let piece = ` ${name}${JSON.stringify(value)}`;
  if (closesOnOwnLine || !last) {
    const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
    const outer = indentAt(text, closesOnOwnLine ? close : parent.offset);
    piece = `\n${name}${JSON.stringify(value, null, step)}`.replaceAll("\n", `\n${outer}${step}`);
    if (!closesOnOwnLine) piece += `\n${outer}`;
  }
  piece = withLineEndsOf(text, piece);
  if (!last) return splice(text, end, end, piece);
  if (commaAfter(text, last) !== undefined) return splice(text, end, end, `${piece},`);
  return splice(splice(text, end, end, piece), endOf(last), endOf(last), ",");
};

const remove: Syntax["remove"] = (text, path) => {
  const node = nodeAt(text, path);
  const member = node.parent?.type === "property" ? node.parent : node;
  const siblings = member.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(member) - 1];
  const ownComma = commaAfter(text, member);
  const rest = ownComma === undefined ? text : splice(text, ownComma, ownComma + 1);

  const before = rest.slice(0, member.offset);
  const after = rest.slice(endOf(member));
  const endsLine = /^[ \t]*\r?\n/.test(after);
  const cut = before.replace(endsLine ? /(\r?\n)?[ \t]*$/ : / $/, "") + after;
  if (ownComma === undefined && previous) {
    const comma = commaAfter(cut, previous);
    return comma === undefined ? cut : splice(cut, comma, comma + 1);
  }
  const parent = nodeAt(cut, path.slice(0, -1));
  const inside = [parent.offset + 1, endOf(parent) - 1] as const;
  return cut.slice(...inside).trim() ? cut : splice(cut, ...inside);
};

function jsonSyntax(allowTrailingComma: boolean): Syntax {
  return {
    blank: "{}\n",
    parse(text) {
      const errors: ParseError[] = [];
      const value: unknown = parse(text, errors, { allowTrailingComma });
      const [first] = errors;
      if (!first) return value;
      const line = text.slice(0, first.offset).split("\n").length;
      throw new Error(`${printParseErrorCode(first.error)} on line ${line}`);
    },
    add,
    remove,
    replace(text, path, value) {
      const node = nodeAt(text, path);
      return splice(text, node.offset, endOf(node), JSON.stringify(value));
    },
  };
}

/** With comments, which several of the tools allow. */
export const json = jsonSyntax(false);
/** With trailing commas too. */
export const jsonc = jsonSyntax(true);
