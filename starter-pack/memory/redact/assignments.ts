/** Values given to a telling name: in `.env`, JSON, YAML, XML, code, flags, queries and prose. */
import { endOf, type Rule, readAt, type Span } from "./rule.ts";
import { isPlaceholder, isRandom, isSecret, JUDGED_LENGTH, type Kind, kindOf } from "./values.ts";

const LONGEST_NAME = 64;

// The end of a name, what may close it, and then what assigns to it.
const NAME_END = /(?:pass(?:word|wd|phrase)?|pwd?|secret|token|key|credentials?|auth|sig)/;
const NAME_SUFFIX =
  /(?:[_-]?(?:\d{1,3}|base|data|value|b64|prod|production|dev|staging|test|live|old|new))?/;
const CLOSER = /(?:\\{0,3}["'`]\]?|\*\*)?/;
const OPERATOR = /(?:: ?\w{3,9} = | {0,32}(?::=|=>|[:=])(?:\*\* )?[ \t]{0,32}|>| is:? | )/;

const QUOTE = /\\{0,3}["'`]/y;
const BARE = /[^\s"'`]{1,128}/y;
const NEXT_FIELD = /\\[nrt"']|[&;,][\w .-]{1,32}=|<\//;
const END_OF_BARE = new RegExp(`[\\s"'\`]|${NEXT_FIELD.source}|$`, "g");
const CLOSING_PUNCTUATION = /[,;.)\]}]{1,8}$/;
const EXPRESSION =
  /^[&*!@:]{0,2}[A-Za-z_$][\w$]*(?:[([<]|!\(|::|->|\??\.[A-Za-z_$]|\[\]|\|)|^[(={>|/]\W|^[(={>]/;
const IDENTIFIER = /^[&*!@:]{0,2}[A-Za-z_$][\w$]*[?!]?$/;
const TYPE = /^(?:[A-Z][a-z]+\d+(?:[A-Z][a-z]+)+|[a-z]+(?:8|16|32|64|256|512)(?:[A-Z_]\w+)?)$/;

interface Assignment {
  name: string;
  kind: Kind;
  operator: string;
  start: number;
}

function nameBefore(text: string, end: number): string {
  let start = end;
  while (start > 0 && end - start < LONGEST_NAME && /[\w.-]/.test(text.charAt(start - 1))) start--;
  // The `n` of an escaped newline is no part of it.
  if (text[start - 1] === "\\") start++;
  const name = text.slice(start, end);
  const before = text.slice(Math.max(0, start - "secret ".length), start);
  return name.toLowerCase() === "key" && /(?:api|access|secret) $/i.test(before) ? "api_key" : name;
}

/** The position of the closing quote, or of the end of the line if the text was cut before it. */
function closeOf(text: string, start: number, quote: string, limit: number): number {
  let at = start;
  while (at < limit && text[at] !== "\n" && !text.startsWith(quote, at)) {
    at += text[at] === "\\" ? 2 : 1;
  }
  return Math.min(at, limit);
}

function quotedSecret(text: string, assignment: Assignment, quote: string): Span | undefined {
  const start = assignment.start + quote.length;
  const head = text.slice(start, closeOf(text, start, quote, start + JUDGED_LENGTH));
  // In `"password=" + input` the quote closes a string.
  if (/^[\s,;)]/.test(head) || !isSecret(assignment.kind, head)) return undefined;
  if (assignment.operator.startsWith(" is") && !/\d/.test(head)) return undefined;
  return [start, closeOf(text, start, quote, text.length)];
}

/** Without quotes a value may be a variable, a type, a call or the next word of a sentence. */
function isLiteral({ name, kind, operator }: Assignment, value: string, next: string): boolean {
  const isSetting = operator === "=" && /^(?:--[\w-]+|[A-Z][A-Z\d_]*)$/.test(name);
  if (EXPRESSION.test(value) && !(isRandom(value) && /\d.*\d.*\d/.test(value))) {
    return isSetting && kind === "password" && /\d/.test(value) && !/env|config/i.test(value);
  }
  if (isSetting || operator === ">" || isRandom(value)) return true;
  if (/^\d+$/.test(value)) return kind === "password" && value.length >= 6;
  const hasDigit = /\d/.test(value);
  if (operator === " " || operator.startsWith(" is")) return hasDigit && !TYPE.test(value);
  if (!IDENTIFIER.test(value)) return hasDigit || kind === "password";
  if (hasDigit) return !TYPE.test(value) && !/^\w*(?:password|token|key|secret)_?\d$/i.test(value);
  // A plain word that ends its line, as in YAML or a properties file.
  const endsLine = /^(?:$|[\r\n&]|\\n)/.test(next);
  return kind === "password" && endsLine && operator !== " = " && /^[a-z]{6,}$/.test(value);
}

function valueIn(word: string): string {
  const end = word.search(NEXT_FIELD);
  return (end === -1 ? word : word.slice(0, end)).replace(CLOSING_PUNCTUATION, "");
}

function bareSecret(text: string, assignment: Assignment): Span | undefined {
  const { start, kind, name, operator } = assignment;
  const word = readAt(BARE, text, start);
  const value = valueIn(word);
  const end = start + value.length;
  // In a `.env` file, a credential need not look issued.
  const isEnv = operator === "=" && /^[A-Z\d_]+$/.test(name) && !name.endsWith("_KEY");
  const judgedAs = isEnv && kind === "credential" && value.length >= 12 ? "password" : kind;
  if (!isSecret(judgedAs, value) || isPlaceholder(word) || value.startsWith("--")) return undefined;
  if (!isLiteral(assignment, value, text.slice(end, end + 2))) return undefined;
  END_OF_BARE.lastIndex = start;
  const whole = text.slice(start, END_OF_BARE.exec(text)?.index);
  return [start, start + whole.replace(CLOSING_PUNCTUATION, "").length];
}

function find(text: string, cue: RegExpExecArray): Span | undefined {
  const [, ending = "", operator = ""] = cue;
  const nameEnd = cue.index + ending.length;
  const name = nameBefore(text, nameEnd);
  const isFlag = name.startsWith("--") || name.endsWith("_authToken");
  if (operator === " " && (!isFlag || endOf(cue) !== nameEnd + 1)) return undefined;
  if (operator === ">" && text[nameEnd - name.length - 1] !== "<") return undefined;
  const kind = kindOf(name);
  if (!kind) return undefined;
  const assignment = { name, kind, operator, start: endOf(cue) };
  const quote = readAt(QUOTE, text, assignment.start);
  return quote ? quotedSecret(text, assignment, quote) : bareSecret(text, assignment);
}

export const assignment: Rule = {
  hints: ["=", ":", "--", "</", " is ", "_authToken"],
  cue: new RegExp(
    `(${NAME_END.source}${NAME_SUFFIX.source})${CLOSER.source}(${OPERATOR.source})`,
    "gi",
  ),
  find,
};
