import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { jsonLines, ROOT, write } from "./files.ts";

/**
 * The real command line, in this test's temporary HOME and a clean environment.
 * `config` becomes config.json and `extensions` the user's files. Its daemon ends with the test.
 */
export function cli({ config, extensions = {}, home, env = {}, bin } = {}) {
  home ??= join(process.env.HOME, ".brain");
  bin ??= join(ROOT, "bin/brain");
  const baseEnv = { HOME: process.env.HOME, BRAIN_HOME: home, PATH: "/usr/bin:/bin", ...env };
  const children = [];

  const brain = {
    home,
    env: baseEnv,
    /** Starts a command without waiting. `stdout` and `stderr` grow as it writes. */
    spawn(args, { stdin, cwd = process.env.HOME, env } = {}) {
      const child = Bun.spawn([bin, ...args], {
        cwd,
        env: { ...baseEnv, ...env },
        stdin: stdin === undefined ? "ignore" : new Blob([stdin]),
        stdout: "pipe",
        stderr: "pipe",
      });
      children.push(child);
      const running = { child, stdout: "", stderr: "" };
      const collect = async (stream) => {
        const text = child[stream].pipeThrough(new TextDecoderStream());
        for await (const piece of text) running[stream] += piece;
      };
      running.done = Promise.all([child.exited, collect("stdout"), collect("stderr")]).then(
        ([code]) => ({ code, stdout: running.stdout, stderr: running.stderr }),
      );
      return running;
    },
    run: (args, options) => brain.spawn(args, options).done,
    /** The standard output of a command that must succeed. */
    async ok(args, options) {
      const { code, stdout, stderr } = await brain.run(args, options);
      if (code !== 0) throw new Error(`brain ${args.join(" ")} exited ${code}: ${stderr}`);
      return stdout;
    },
    json: async (args, options) => JSON.parse(await brain.ok([...args, "--json"], options)),
    start: () => brain.ok(["daemon", "start"]),
    import: (records) => brain.run(["import", write("import.jsonl", jsonLines(records))]),
    configure: (value) =>
      write(join(home, "config.json"), typeof value === "string" ? value : JSON.stringify(value)),
    save: (file, source) => write(join(home, "extensions", file), source),
    info: async (name) => (await brain.json(["ext", "list"])).find((entry) => entry.name === name),
    log() {
      const path = join(home, "logs/brain.log");
      return existsSync(path) ? readFileSync(path, "utf8") : "";
    },
  };

  if (config) {
    mkdirSync(home, { recursive: true, mode: 0o700 });
    brain.configure(config);
  }
  for (const [file, source] of Object.entries(extensions)) brain.save(file, source);
  onTestFinished(async () => {
    if (existsSync(join(home, "run/daemon.pid"))) await brain.run(["daemon", "stop"]);
    for (const child of children) child.kill("SIGKILL");
  });
  return brain;
}
