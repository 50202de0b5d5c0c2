import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cli } from "../support/cli.ts";
import { extension, marks } from "../support/daemon.ts";
import { ROOT } from "../support/files.ts";
import { pythonEnvironment } from "../support/python.ts";
import { promotedTurns, tinyModel } from "../support/training.ts";

const FOR_INSTALLING =
  /^(PIP_(CERT|INDEX_URL)|UV_(DEFAULT_INDEX|INDEX_URL)|SSL_CERT_(FILE|DIR)|(HTTPS|NO)_PROXY)$/i;

const WITNESS = extension(`for (const event of ["start", "complete", "error"]) {
  brain.hook("training:" + event, () => mark(event));
}`);

async function processesNaming(text) {
  const lines = (await Bun.$`ps -Aww -o pid=,args=`.text()).split("\n");
  return lines.filter((line) => line.includes(text)).map((line) => Number.parseInt(line, 10));
}

test("brain train sets up mlx-lm, and trains an adapter whose held-out loss falls", async () => {
  // A Python with pip and nothing else: brain has to fetch uv too.
  const python = await pythonEnvironment("trainer", ["pip"]);
  const model = tinyModel();
  const configure = (epochs) => ({
    extensions: ["redact", "import", "trainer", "witness"],
    settings: { trainer: { model, epochs, layers: 2, learningRate: 0.0005 } },
  });
  const needed = Object.entries(globalThis.installEnv).filter(([name]) =>
    FOR_INSTALLING.test(name),
  );
  const brain = cli({
    config: configure(3),
    extensions: { "witness.ts": WITNESS },
    env: {
      ...Object.fromEntries(needed),
      PATH: `${dirname(python)}:/usr/bin:/bin`,
      UV_CACHE_DIR: join(ROOT, ".cache/uv"),
      OPENBLAS_NUM_THREADS: "1",
    },
  });
  await brain.import(promotedTurns());
  expect(await brain.json(["train", "--dry-run"])).toMatchObject({ ready: true, installed: false });

  const { code, stdout, stderr } = await brain.run(["train", "--json"]);
  expect(code, stderr).toBe(0);
  const run = JSON.parse(stdout);
  expect(run).toMatchObject({ version: 1, state: "promoted", current: true });
  expect(run.loss.adapter).toBeLessThan(run.loss.base / 2);
  expect(existsSync(join(brain.home, "data/trainer/current/adapters.safetensors"))).toBe(true);
  expect(marks()).toEqual(["start", "complete"]);

  const answers = await brain.json(["train", "try", "How do I stop the cache?", "--max-tokens=12"]);
  expect(answers.adapter).toMatch(/^Run just/);
  expect(answers.base).not.toMatch(/^Run just/);

  // A second run, which is far too long, in a daemon that is killed.
  brain.configure(configure(10_000));
  await brain.start();
  const { pid } = await brain.json(["daemon", "status"]);
  const second = brain.spawn(["train"]);
  const isTraining = () => /Training: step \d+ of/.test(second.stderr);
  const hasEnded = () => second.child.exitCode !== null;
  await expect.poll(() => isTraining() || hasEnded(), { timeout: 600_000 }).toBe(true);
  expect(isTraining(), second.stderr).toBe(true);
  expect(await processesNaming(model)).not.toEqual([]);
  process.kill(pid, "SIGKILL");
  await expect.poll(() => processesNaming(model)).toEqual([]);
  expect(await brain.json(["train", "list"])).toMatchObject([
    { version: 2, state: "interrupted", path: null },
    { version: 1, current: true },
  ]);
});
