import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach } from "vitest";

// No test sees this machine's home, keys or tool variables: each gets an empty HOME of its own.
const KEPT = /^(PATH|TMPDIR|CI|NODE_ENV|NO_COLOR|VITEST.*)$/;
const root = realpathSync(mkdtempSync(join(tmpdir(), "brain-test-")));

/** The environment as it was, for installing packages. Never pass it to brain or to a tool. */
globalThis.installEnv ??= { ...process.env };

function isolate() {
  for (const name of Object.keys(process.env)) if (!KEPT.test(name)) delete process.env[name];
  process.env.HOME = mkdtempSync(join(root, "home-"));
}

isolate();
beforeEach(isolate);
afterAll(() => rmSync(root, { recursive: true, force: true }));
