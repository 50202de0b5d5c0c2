// ONNX Runtime is too large for the default install, so `embeddings setup` puts it in the home.
import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { BrainError, type CommandContext } from "brain";

const VERSION = "1.30.0";
/** What `onnxruntime-node` needs besides these serves only its install script, which is not run. */
const PACKAGES = {
  "onnxruntime-common":
    "sha512-7fdVWjAID1dVhH/G8qK3APARunV4VkBFoCQAP7qp4Wkab0mrorvmc+sqiT+mKXOzDqdjN5j+/Z9nb4gzNPWcyA==",
  "onnxruntime-node":
    "sha512-twhs1C2C/BFkz1yc5OY0KIU2GUq6DURO7hD4bx5Q2Qy3nAMJwRXW8xU3NVczE29VA9lolLOYepoD8fjTGOfIqw==",
};
const SYSTEMS = ["linux x64", "linux arm64", "darwin arm64", "win32 x64", "win32 arm64"];
const ALTERNATIVES = "Static vectors and endpoints need no runtime: see docs/memory.md.";

const rootIn = (cache: string): string => join(cache, `onnxruntime-${VERSION}`);

/** The folder of the package. */
export const runtimeIn = (cache: string): string =>
  join(rootIn(cache), "node_modules/onnxruntime-node");

/** With a lock file the installer checks the checksums, and uses the person's own registry. */
async function writeProject(folder: string): Promise<void> {
  const pinned = Object.entries(PACKAGES);
  const dependencies = Object.fromEntries(pinned.map(([name]) => [name, VERSION]));
  const packages = Object.fromEntries(
    pinned.map(([name, integrity]) => [name, [`${name}@${VERSION}`, "", {}, integrity]]),
  );
  const lock = { lockfileVersion: 1, workspaces: { "": { dependencies } }, packages };
  await Bun.write(join(folder, "package.json"), JSON.stringify({ dependencies }));
  await Bun.write(join(folder, "bun.lock"), JSON.stringify(lock));
}

async function install(folder: string, ctx: CommandContext): Promise<void> {
  const cache = join(folder, "downloads");
  const flags = ["--frozen-lockfile", "--ignore-scripts", "--no-progress", `--cache-dir=${cache}`];
  const installer = Bun.spawn([process.execPath, "install", ...flags], {
    cwd: folder,
    env: { NODE_USE_SYSTEM_CA: "1", ...process.env, ...ctx.env },
    stdio: ["ignore", "ignore", "pipe"],
    signal: ctx.signal,
  });
  const [said, code] = await Promise.all([installer.stderr.text(), installer.exited]);
  ctx.signal.throwIfAborted();
  if (code !== 0) {
    throw new BrainError(
      `Could not install ONNX Runtime from your npm registry:\n${said.trim().slice(-500)}\n` +
        `Try again. ${ALTERNATIVES}`,
    );
  }
  await rm(cache, { recursive: true, force: true });
}

async function keepOnly(folder: string, kept: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (name !== kept) await rm(join(folder, name), { recursive: true });
  }
}

export async function installRuntime(cache: string, ctx: CommandContext): Promise<void> {
  if (existsSync(runtimeIn(cache))) return;
  const system = `${process.platform} ${process.arch}`;
  if (!SYSTEMS.includes(system)) {
    throw new BrainError(`ONNX Runtime is not built for ${system}. ${ALTERNATIVES}`);
  }
  ctx.warn(`Installing ONNX Runtime ${VERSION} (114 MB) from your npm registry`);
  const partial = `${rootIn(cache)}.part`;
  try {
    await mkdir(partial, { recursive: true });
    await writeProject(partial);
    await install(partial, ctx);
    const binaries = join(partial, "node_modules/onnxruntime-node/bin/napi-v6");
    await keepOnly(binaries, process.platform);
    await keepOnly(join(binaries, process.platform), process.arch);
    await rm(rootIn(cache), { recursive: true, force: true });
    await rename(partial, rootIn(cache));
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
}
