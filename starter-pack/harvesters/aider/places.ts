import { existsSync, readdirSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import type { BrainAPI } from "brain";
import type { Machine } from "brain/kit";

export const HISTORY = ".aider.chat.history.md";

// Not Documents or Desktop: on macOS, a look into those makes the system ask for permission.
const CODE_FOLDER =
  /^(projects?|code|src|dev|develop(er|ment)|repos|git|github|work|workspaces?)$/i;

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // These folders are guesses, so one that cannot be listed is not worth a report.
    return [];
  }
}

/** Only files that exist, so that no project is walked or watched for nothing. */
function historiesIn(folders: string[], { env }: Machine): string[] {
  const names = [HISTORY, env("AIDER_CHAT_HISTORY_FILE") ?? HISTORY];
  const paths = folders.flatMap((folder) => names.map((name) => resolve(folder, name)));
  return [...new Set(paths)].filter((path) => existsSync(path));
}

export function places(machine: Machine): string[] {
  const { home, env } = machine;
  const projects = namesIn(home)
    .filter((name) => CODE_FOLDER.test(name))
    .map((name) => join(home, name))
    .flatMap((folder) => [folder, ...namesIn(folder).map((name) => join(folder, name))]);
  const moved = env("AIDER_CHAT_HISTORY_FILE");
  const central = moved && isAbsolute(moved) ? moved : join(home, HISTORY);
  return [central, ...historiesIn([home, ...projects], machine)];
}

export async function inKnownProjects(
  storage: BrainAPI["storage"],
  machine: Machine,
): Promise<string[]> {
  const aliases = await storage.listAliases();
  const folders = aliases.flatMap((alias) => /^(?:root|folder):(.+)/s.exec(alias)?.[1] ?? []);
  return historiesIn([...new Set(folders)].filter(isAbsolute), machine);
}
