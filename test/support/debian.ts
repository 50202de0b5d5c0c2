import { execFile } from "node:child_process";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

/** Installs Debian's packages, which takes root or a `sudo` that asks nothing. */
export async function installPackages(packages: string[]): Promise<void> {
  const inherited = Reflect.get(globalThis, "installEnv") ?? process.env;
  const options = { env: { ...inherited, DEBIAN_FRONTEND: "noninteractive" }, maxBuffer: 64e6 };
  const program = process.getuid?.() === 0 ? "env" : "sudo";
  // Test files run side by side, and `apt-get update` does not wait for its own lock.
  const apt = [
    "flock",
    join(tmpdir(), "brain-apt.lock"),
    "apt-get",
    "-qq",
    "-o",
    "DPkg::Lock::Timeout=600",
  ];
  for (const step of [["update"], ["install", "-y", "--no-install-recommends", ...packages]]) {
    await promisify(execFile)(program, [...apt, ...step], options);
  }
}

/** Installs the package of each program that is not on PATH. */
export async function needPrograms(packageOf: Record<string, string>): Promise<void> {
  const missing = Object.entries(packageOf).filter(([program]) => !Bun.which(program));
  if (missing.length > 0) await installPackages(missing.map(([, name]) => name));
}
