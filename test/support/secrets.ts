import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

const ALPHANUMERIC = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
let draws = 0;

/** Random-looking text. Secrets are built from it at run time, so no scanner finds one here. */
export function noise(length, alphabet = ALPHANUMERIC) {
  const draw = () => alphabet[Number(Bun.hash(String(draws++)) % BigInt(alphabet.length))];
  return Array.from({ length }, draw).join("");
}

export const fake = (prefix, length, alphabet) => prefix + noise(length, alphabet);

/** The files below a folder that hold the text, in any case, as an index would keep it. */
export function filesHolding(folder, text) {
  return readdirSync(folder, { recursive: true }).filter((name) => {
    const path = join(folder, name);
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    return readFileSync(path, "latin1").toLowerCase().includes(text.toLowerCase());
  });
}
