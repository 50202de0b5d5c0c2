import { existsSync } from "node:fs";
import type { Terminal } from "../commands/terminal.ts";
import type { Home } from "../home.ts";
import { CATALOG } from "../host/catalog.ts";

async function enable(home: Home, names: string[], terminal: Terminal): Promise<void> {
  const { addExtension, editConfig } = await import("../config/edit.ts");
  const { readConfig } = await import("../config/read.ts");
  const off = names.filter((name) => !readConfig(home.config).extensions.includes(name));
  if (off.length === 0) return;
  editConfig(home, (text) => off.reduce(addExtension, text));
  terminal.err(`Enabled ${off.join(" and ")}. To undo: brain ext disable ${off.join(" ")}\n`);
}

/** Turns on what the catalog says that this command line needs, and says so. */
export async function setUpFor(home: Home, argv: string[], terminal: Terminal): Promise<void> {
  if (argv.includes("--help") || argv.includes("-h")) return;
  const typed = `${(argv[0] === "ext" ? argv.slice(1) : argv).join(" ")} `;
  for (const { setUp = {}, needsDaemon } of CATALOG.values()) {
    const names = Object.entries(setUp).find(([command]) => typed.startsWith(`${command} `))?.[1];
    // Without a config, the command goes on to say that `init` comes first.
    if (!names || !existsSync(home.config)) continue;
    await enable(home, names, terminal);
    if (!needsDaemon) continue;
    const { started } = await (await import("../daemon/control.ts")).startDaemon(home);
    if (started) terminal.err("Started the daemon.\n");
  }
}
