import { join } from "node:path";
import { write } from "./files.ts";

/** Leaves a `testBrain` with `daemon: true` with just these extensions, and its own. */
export async function switchTo({ home, run }, extensions) {
  write(join(home, "config.json"), JSON.stringify({ extensions: [...extensions, "test"] }));
  await run(["ext", "list"]);
}
