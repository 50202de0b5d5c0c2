import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { decodeText } from "../api/index.ts";
import type { Home } from "../home.ts";

function readEnvFile(home: Home): Record<string, string | undefined> {
  return existsSync(home.env) ? parseEnv(decodeText(readFileSync(home.env), home.env)) : {};
}

/** The `env` file wins over the caller's environment, so it matters not who started brain. */
export function applyEnvFile(home: Home): void {
  Object.assign(process.env, readEnvFile(home));
}

/** Copies those of `names` that are set now, and not yet in the file. Returns the copied ones. */
export function keepInEnvFile(home: Home, names: string[]): string[] {
  const kept = readEnvFile(home);
  const fresh = [...new Set(names)].filter((name) => process.env[name] && !(name in kept));
  const lines = fresh.map((name) => {
    const quote = process.env[name]?.includes("'") ? "`" : "'";
    return `${name}=${quote}${process.env[name]}${quote}\n`;
  });
  const heading = "# NAME=value lines for brain and its extensions. Restart the daemon to apply.\n";
  if (!existsSync(home.env)) appendFileSync(home.env, heading, { mode: 0o600 });
  if (lines.length > 0) appendFileSync(home.env, `\n${lines.join("")}`);
  return fresh;
}
