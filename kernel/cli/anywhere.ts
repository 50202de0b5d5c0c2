import type { Terminal } from "../commands/terminal.ts";
import { connect, forward } from "../daemon/client.ts";
import type { Home } from "../home.ts";

const LONG_COMMAND_MS = 500;

/** Runs a command line in the daemon if there is one, and else in this process. */
export async function runAnywhere(home: Home, argv: string[], terminal: Terminal): Promise<number> {
  const channel = await connect(home);
  if (channel) return forward(channel, argv, terminal);

  const [{ applyEnvFile }, { Kernel }, { dispatch }] = await Promise.all([
    import("../config/env.ts"),
    import("../kernel.ts"),
    import("../commands/dispatch.ts"),
  ]);
  applyEnvFile(home);
  const kernel = new Kernel(home);
  kernel.notices.on("warning", (warning) => terminal.err(`Warning: ${warning}\n`));
  let watching: Timer | undefined;
  try {
    await kernel.refresh();
    // A command that goes on, such as a server, follows edits as it would in the daemon.
    watching = setTimeout(() => kernel.watch(), LONG_COMMAND_MS);
    return await dispatch(kernel, argv, terminal);
  } finally {
    clearTimeout(watching);
    await kernel.close();
  }
}
