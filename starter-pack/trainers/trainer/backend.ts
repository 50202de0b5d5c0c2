/** Installs mlx-lm into a Python environment of its own. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BrainError } from "brain";
import { createFolder, foldersOf } from "./folders.ts";
import { type Caller, runProgram, searchPath } from "./program.ts";
import type { Brain } from "./settings.ts";

const MLX = process.platform === "linux" ? "mlx[cpu]" : "mlx";
// Exact, because mlx.ts reads what this mlx-lm prints and adjusts its functions.
const PACKAGES = ["mlx-lm==0.32.2", `${MLX}==0.32.5`, "transformers==5.27.1"];
const GET_UV = "Install uv: https://docs.astral.sh/uv/";
const LIBRARY_FOLDERS = ["lib/x86_64-linux-gnu", "lib/aarch64-linux-gnu", "lib64", "lib"];

export function pythonOf(brain: Brain): string {
  return join(foldersOf(brain).python, "bin/python");
}

/** Written last, so that an install that was cut short is done again. */
function receiptOf(brain: Brain): string {
  return join(foldersOf(brain).python, "installed.txt");
}

export function isInstalled(brain: Brain): boolean {
  if (!existsSync(pythonOf(brain)) || !existsSync(receiptOf(brain))) return false;
  return readFileSync(receiptOf(brain), "utf8") === PACKAGES.join("\n");
}

/** MLX for Linux ships the reference BLAS, whose matrix products are many times slower. */
export function findOpenBlas(): string | undefined {
  if (process.platform !== "linux") return undefined;
  return LIBRARY_FOLDERS.map((folder) => `/usr/${folder}/libopenblas.so.0`).find(existsSync);
}

function findUv(brain: Brain, caller: Caller): string | null {
  const own = join(foldersOf(brain).uv, "bin");
  return Bun.which("uv", { PATH: searchPath(caller) }) ?? Bun.which("uv", { PATH: own });
}

/** Why the back end cannot be set up on this machine, if it cannot. */
export async function obstacle(brain: Brain, caller: Caller): Promise<string | undefined> {
  const { platform, arch } = process;
  if (platform !== "linux" && !(platform === "darwin" && arch === "arm64")) {
    return 'MLX needs Linux (WSL will do) or Apple silicon. "brain train export" works anywhere.';
  }
  if (isInstalled(brain) || findUv(brain, caller)) return undefined;
  try {
    const argv = ["python3", "-I", "-c", "import pip"];
    await runProgram({ name: "python3", argv, cwd: brain.home }, caller);
    return undefined;
  } catch {
    caller.signal.throwIfAborted();
    return `There is no uv, and no python3 with pip to fetch it. ${GET_UV}`;
  }
}

export async function install(brain: Brain, caller: Caller): Promise<void> {
  if (isInstalled(brain)) return;
  const folders = foldersOf(brain);
  const cwd = createFolder(folders.root);
  function step(name: string, argv: string[]): Promise<string> {
    caller.progress(name);
    return runProgram({ name, argv, cwd, onLine: () => caller.progress(name) }, caller);
  }

  if (!findUv(brain, caller)) {
    const pip = ["python3", "-I", "-m", "pip", "install"];
    await step("Installing uv", [...pip, "--upgrade", "--target", folders.uv, "uv"]);
  }
  const uv = findUv(brain, caller);
  if (!uv) throw new BrainError(`pip left no uv in ${folders.uv}. ${GET_UV}`);
  rmSync(folders.python, { recursive: true, force: true });
  await step("Setting up Python", [uv, "venv", "--no-project", "--python=>=3.11", folders.python]);
  await step("Installing mlx-lm", [uv, "pip", "install", "--python", pythonOf(brain), ...PACKAGES]);
  writeFileSync(receiptOf(brain), PACKAGES.join("\n"));
}
