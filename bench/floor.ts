import { readFileSync } from "node:fs";
import type { PlainIndex } from "./plain.ts";

const BATCH = 1000;

/** The least that a harvest can do: parse, pair, store and index, on one thread. */
export function harvestPlainly(files: string[], index: PlainIndex): void {
  const turns: Parameters<PlainIndex["add"]>[0] = [];
  for (const file of files) {
    for (const line of readFileSync(file, "utf8").trimEnd().split("\n")) {
      const { type, uuid: id, sessionId, cwd: project, message } = JSON.parse(line);
      const open = turns.at(-1);
      if (typeof message.content === "string") {
        turns.push({ id, sessionId, project, text: message.content });
      } else if (open && type === "assistant" && message.content[0].text) {
        open.text += `\n${message.content[0].text}`;
      }
    }
    if (turns.length >= BATCH) index.add(turns.splice(0));
  }
  index.add(turns);
}
