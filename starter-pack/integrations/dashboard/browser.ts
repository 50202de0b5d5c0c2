import { spawn } from "node:child_process";
import { once } from "node:events";
import { type CommandContext, messageOf } from "brain";

/** The program that opens an address on the caller's desktop, if the caller has one. */
function openerFor(env: CommandContext["env"]): string | undefined {
  if (process.platform === "darwin") return env.SSH_CONNECTION ? undefined : "open";
  if (env.WSL_DISTRO_NAME && Bun.which("wslview", { PATH: env.PATH })) return "wslview";
  return env.DISPLAY || env.WAYLAND_DISPLAY ? "xdg-open" : undefined;
}

/** Says whether the opener started. It is not awaited, since it may become the browser. */
export async function openBrowser(url: string, { env, warn }: CommandContext): Promise<boolean> {
  const opener = openerFor(env);
  if (!opener) return false;
  try {
    // The caller's variables name the desktop, and hold none of the daemon's keys.
    const child = spawn(opener, [url], { env: { ...env }, stdio: "ignore", detached: true });
    await once(child, "spawn");
    child.unref();
    return true;
  } catch (error) {
    warn(`Could not open a browser with ${opener}: ${messageOf(error)}`);
    return false;
  }
}
