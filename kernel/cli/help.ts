import { readFileSync } from "node:fs";
import { join } from "node:path";
import { table, UsageError } from "../api/index.ts";
import type { Terminal } from "../commands/terminal.ts";
import { INSTALL } from "../home.ts";
import { CATALOG } from "../host/catalog.ts";

const KERNEL_COMMANDS = [
  ["init", "Set up, read your history and start the daemon"],
  ["status", "Show the daemon, what is stored and what is wrong"],
  ["harvest", "Read what is new in the tools' logs, now"],
  ["daemon", "start, stop, restart, status, run"],
  ["config", "get, set, unset"],
  ["logs", "Show the log; -f follows it"],
  ["schedule", "List tasks; history, run"],
  ["trace", "Stream events with each handler's time"],
  ["ext", "List, write and run extensions"],
];

const EXT_HELP = table([
  ["brain ext", "List the extensions' commands"],
  ["brain ext COMMAND", "Run one; EXTENSION:COMMAND names its owner"],
  ["brain ext list", "List the extensions, with state and timing"],
  ["brain ext enable|disable NAME...", "Change the allowlist"],
  ["brain ext new NAME", "Write a working extension, from --template or --from a starter"],
  ["brain ext check NAME", "Load it against a scratch store, and report likely mistakes"],
  ["brain ext test [FILTER]", "Run the tests in the extensions folder"],
  ["brain ext reload NAME", "Start it again, and lift its quarantine"],
  ["brain ext replay NAME", "Run its before-commit handlers over all stored history"],
  ["brain ext runner NAME", "Write a standalone script for the command NAME"],
  ["brain ext ensure-dir", "Set the folder up for an editor, with a sample"],
]);

function overview(): string {
  const starters = [...CATALOG.values()].flatMap(({ commands = {} }) => Object.entries(commands));
  const lines = table([...starters, ...KERNEL_COMMANDS].map((row) => ["", ...row])).split("\n");
  return [
    "One memory for all your AI coding tools.\n\nUsage: brain COMMAND [--help] [--json]\n\nMemory",
    ...lines.slice(0, starters.length),
    "\nSet-up",
    ...lines.slice(starters.length),
  ].join("\n");
}

export async function help(word: string, terminal: Terminal): Promise<number> {
  let text: string;
  if (word === "ext") text = EXT_HELP;
  else if (["help", "--help", "-h"].includes(word)) text = overview();
  else if (["--version", "-V", "-v"].includes(word)) {
    text = JSON.parse(readFileSync(join(INSTALL, "package.json"), "utf8")).version;
  } else throw new UsageError(`"${word}" goes after the command. See "brain --help".`);
  await terminal.out(`${text}\n`);
  return 0;
}
