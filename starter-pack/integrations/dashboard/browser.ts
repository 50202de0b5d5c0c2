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
  const program = Bun.which(opener, { PATH: env.PATH });
  if (!program) {
    warn(`Could not open a browser: ${opener} is not installed.`);
    return false;
  }
  // An extension's children end when it unloads. A detached setsid forks, which frees the browser.
  const setsid = Bun.which("setsid", { PATH: env.PATH });
  const [command, args] = setsid ? [setsid, [program, url]] : [program, [url]];
  try {
    // The caller's variables name the desktop, and hold none of the daemon's keys.
    const child = spawn(command, args, { env: { ...env }, stdio: "ignore", detached: true });
    await once(child, "spawn");
    child.unref();
    return true;
  } catch (error) {
    warn(`Could not open a browser with ${opener}: ${messageOf(error)}`);
    return false;
  }
}
