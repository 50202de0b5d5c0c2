import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cli } from "./cli.ts";

/** An extension whose factory is `body`. In it, `mark(text)` adds a line to `marks()`. */
export function extension(body, top = "") {
  return `import { appendFileSync } from "node:fs"; ${top}
const mark = (text) => appendFileSync(process.env.HOME + "/marks", text + "\\n");
export default async function (brain) {
${body}
}`;
}

export function marks() {
  const path = join(process.env.HOME, "marks");
  return existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(0, -1) : [];
}

/** `brain fire EVENT` emits an event with a list, and prints what the handlers put in it. */
const FIRE = extension(`brain.registerCommand("fire", async ([event]) => {
  const answers = [];
  await brain.emit(event, answers);
  return JSON.stringify(answers);
});`);

/** A running daemon with these extensions enabled, by name, after the `starters`. */
export async function daemon(sources, { starters = [], files = {}, ...config } = {}) {
  const all = { ...sources, fire: FIRE };
  const named = Object.entries(all).map(([name, source]) => [`${name}.ts`, source]);
  const brain = cli({
    config: { extensions: [...starters, ...Object.keys(all)], ...config },
    extensions: { ...Object.fromEntries(named), ...files },
  });
  await brain.start();
  return Object.assign(brain, {
    fire: async (event) => JSON.parse(await brain.ok(["fire", event])),
    pid: async () => (await brain.json(["daemon", "status"])).pid,
    path: (file) => join(brain.home, "extensions", file),
  });
}

export function freePort() {
  const server = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const { port } = server;
  server.stop(true);
  return port;
}

export function isAlive(pid) {
  try {
    return process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}
