import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "./files.ts";

const run = promisify(execFile);

/**
 * A virtual environment under `.cache/` with `packages` in it, installed on first use. Returns the
 * path of its Python. Run that with the test's own environment, not the installer's.
 */
export async function pythonEnvironment(name, packages) {
  const folder = join(ROOT, ".cache/python", name);
  const python = join(folder, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  // Written last, so that an install that was cut short is done again.
  const receipt = join(folder, "installed.txt");
  const wanted = packages.join("\n");
  if (existsSync(python) && existsSync(receipt) && readFileSync(receipt, "utf8") === wanted) {
    return python;
  }
  const options = { env: globalThis.installEnv, maxBuffer: 64 * 1024 * 1024 };
  await run("python3", ["-m", "venv", "--clear", folder], options);
  await run(python, ["-m", "pip", "install", "--quiet", "--no-compile", ...packages], options);
  writeFileSync(receipt, wanted);
  return python;
}
