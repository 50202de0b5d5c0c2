import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

function installChromium() {
  const apt = process.getuid() === 0 ? ["apt-get"] : ["sudo", "-n", "apt-get"];
  const env = { ...(globalThis.installEnv ?? process.env), DEBIAN_FRONTEND: "noninteractive" };
  for (const step of [["update"], ["install", "-y", "--no-install-recommends", "chromium"]]) {
    const [program, ...args] = [...apt, "-qq", ...step];
    execFileSync(program, args, { env, stdio: "pipe", maxBuffer: 64 * 1024 * 1024 });
  }
  return Bun.which("chromium");
}

/** The Chromium on PATH, or else Debian's, which it installs. */
export function launchBrowser() {
  const executablePath = NAMES.map((name) => Bun.which(name)).find(Boolean) ?? installChromium();
  // Playwright already turns off the browser's own traffic. Only loopback resolves besides.
  const args = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args });
}
