import { chromium } from "playwright-core";
import { installPackages } from "./debian.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** The Chromium on PATH, or else Debian's, which it installs. */
export async function launchBrowser() {
  const find = () => NAMES.map((name) => Bun.which(name)).find(Boolean);
  if (!find()) await installPackages(["chromium"]);
  const executablePath = find();
  // Playwright already turns off the browser's own traffic. Only loopback resolves besides.
  const args = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args });
}
