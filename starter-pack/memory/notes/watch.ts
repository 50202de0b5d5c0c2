import { type FSWatcher, watch } from "node:fs";
import { join } from "node:path";
import { type BrainAPI, codeOf, messageOf } from "brain";
import { SHELVES } from "./folder.ts";

/** Editors save in several steps. */
const SETTLE_MS = 100;

/** Calls `changed` after edits. Returns a function that looks again for the folders to watch. */
export function watchFolder(
  brain: Pick<BrainAPI, "log" | "onDispose">,
  root: string,
  changed: () => Promise<void>,
): () => void {
  let watchers: FSWatcher[] = [];
  let timer: Timer | undefined;

  function settle(): void {
    clearTimeout(timer);
    timer = setTimeout(() => {
      renew();
      changed().catch((error) => brain.log.warn(`Not indexed yet: ${messageOf(error)}`));
    }, SETTLE_MS);
  }

  function close(): void {
    for (const watcher of watchers) watcher.close();
  }

  // A folder that was deleted and made again, as by git, needs a new watch.
  function renew(): void {
    close();
    watchers = SHELVES.flatMap((shelf) => {
      try {
        return watch(join(root, shelf), { persistent: false }, settle).on("error", settle);
      } catch (error) {
        if (codeOf(error) !== "ENOENT") brain.log.debug(`Left to the poll: ${messageOf(error)}`);
        return [];
      }
    });
  }

  brain.onDispose(() => {
    clearTimeout(timer);
    close();
  });
  return renew;
}
