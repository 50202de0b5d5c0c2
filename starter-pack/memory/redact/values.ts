/** Tells secrets from placeholders and code, by a value and the name that it goes by. */

/**
 * A `password` is chosen by a person and can be any word. A `credential` is issued, and so is long.
 * A `key` is as often the key of a map or a cache, and is secret only if it looks random.
 */
export type Kind = "password" | "credential" | "key";

const SUFFIX = /_?(?:\d+|base|data|value|b64|prod|production|dev|staging|test|live|old|new)$/;
const HARMLESS =
  /(?:public|pub|publishable|idempotency|cache|primary|sort)_key$|(?:page|next|continuation)_token$/;
const PASSWORD = /(?:pass(?:word|wd|phrase)|secret|(?:^|_)pwd|_pass|_pw)$/;
const CREDENTIAL = /(?:token|credentials?|authorization|cookie|_auth)$/;
const ISSUED_KEY =
  /(?:api|access|secret|private|account|auth|app|client|master|license|signing|encryption|subscription)_?key$/;

const VARIABLE = /^(?:\$[{(]|\$[A-Z_][A-Z_\d]*$|\$[a-z_:]+$|\$\d$|[#%]?\{|%\(|%\w+%$|%s$|<|\[)/;
const BLANKED = /^(?:[\w-]{0,12}(?:x{4,}|X{4,}|\*{3,}|•{3,}|\.{3}|…)[\w-]{0,4}|[\W_]*)$/;
const INSTRUCTION =
  /(?:^|[^a-z])(?:your|here|example|placeholder|change_?-?me|replace|insert|dummy|fake|redacted|todo)(?:$|[^a-z])/i;
const KEYWORD =
  /^(?:null|nil|none|undefined|true|false|yes|string|str|text|varchar|number|integer|bool|boolean|bytes|object|unknown|required|optional|empty|hidden|include|omit|same-origin|await|test|pass|pwd|passwd|(?:(?:api|access|auth|refresh|id|client|new|current|x-api|x)[_-]?)?(?:password|secret|token|key))$/i;
const LOCATION = /^(?:~?\/[a-z.][\w.-]*(?:\/[\w.-]*)*$|\.{1,2}\/|[A-Z]:\\|[a-z]{2,12}:\/\/)/;
const VARIABLE_NAME = /^[A-Z]+(?:_[A-Z]+)+$/;
const SENTENCE =
  /^[A-Z][a-z]+ [A-Za-z]|\b(?:password|secret|token|must|required|invalid)\b|\$\{|^\W/;
const HASH_OR_UUID = /^[0-9a-f-]+$/i;

/** No judgement reads further into a value than this. */
export const JUDGED_LENGTH = 128;

export function kindOf(name: string): Kind | undefined {
  const words = name.replace(/([a-z])([A-Z])/g, "$1_$2").replace(/[-. ]/g, "_");
  const stem = words.toLowerCase().replace(SUFFIX, "");
  if (HARMLESS.test(stem)) return undefined;
  if (PASSWORD.test(stem) || name === "PASS") return "password";
  if (CREDENTIAL.test(stem) || ISSUED_KEY.test(stem) || name.endsWith("_KEY")) return "credential";
  return /(?:^|_)(?:key|auth|pass|sig)$/.test(stem) ? "key" : undefined;
}

/** Words and identifiers are made of long runs of letters. Random text breaks them up. */
export function isRandom(value: string): boolean {
  const head = value.slice(0, JUDGED_LENGTH);
  const pieces = head.match(/[A-Z]?[a-z]+|[A-Z]+|\d+/g) ?? [];
  return head.length >= 16 && pieces.length >= 6 && pieces.join("").length / pieces.length < 3.2;
}

export function isPlaceholder(value: string): boolean {
  if (VARIABLE.test(value) || BLANKED.test(value) || KEYWORD.test(value)) return true;
  return !/\d/.test(value) && (INSTRUCTION.test(value) || VARIABLE_NAME.test(value));
}

/** Whether a value that is known to be a literal, and not code, is a secret. */
export function isSecret(kind: Kind, literal: string): boolean {
  const value = literal.slice(0, JUDGED_LENGTH);
  if (value.length < 4 || isPlaceholder(value) || LOCATION.test(value)) return false;
  if (/\s/.test(value)) return kind === "password" && !SENTENCE.test(value);
  if (kind === "password") return true;
  if (kind === "key") return isRandom(value) && !HASH_OR_UUID.test(value) && !/[:.]/.test(value);
  if (value.length < 8) return false;
  return /\d/.test(value) || /^[A-Za-z]{16,}$/.test(value) || isRandom(value);
}
