import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const FOLDER = fileURLToPath(new URL("cases", import.meta.url));

/** Each file is a round. Its first line says what the signs mean. */
export const ROUNDS = readdirSync(FOLDER).sort();

export function casesOf(round: string): { sign: string; prompts: string[] }[] {
  const lines = readFileSync(`${FOLDER}/${round}`, "utf8").trim().split("\n");
  return lines
    .filter((line) => !line.startsWith("#"))
    .map((line) => ({
      sign: line.charAt(0),
      prompts: line.slice(2).replaceAll("\\n", "\n").split(" | "),
    }));
}
