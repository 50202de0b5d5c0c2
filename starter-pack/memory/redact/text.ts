import { assignment } from "./assignments.ts";
import { logins } from "./logins.ts";
import { privateKeys } from "./private-keys.ts";
import { applyRule } from "./rule.ts";
import { redactTokens } from "./tokens.ts";

const RULES = [...privateKeys, ...logins, assignment];
// Every rule needs one of these, and most names, paths and tags have none.
const SHORT_TEXT = 200;
const TELLTALE = /[ :=>\n]/;
const MOST_PASSES = 4;

function pass(text: string): string {
  if (text.length < SHORT_TEXT && !TELLTALE.test(text)) return redactTokens(text);
  let result = text;
  for (const rule of RULES) result = applyRule(result, rule);
  return redactTokens(result);
}

/** Applies the built-in rules. Taking one secret out can lay another bare, so it looks again. */
export function redactText(text: string): string {
  let current = text;
  for (let passes = 0; passes < MOST_PASSES; passes++) {
    const next = pass(current);
    if (next === current) break;
    current = next;
  }
  return current;
}
