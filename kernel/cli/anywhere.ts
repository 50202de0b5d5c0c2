import type { Terminal } from "../commands/terminal.ts";
import { connect, forward } from "../daemon/client.ts";
import type { Home } from "../home.ts";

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
  try {
    await kernel.refresh();
    return await dispatch(kernel, argv, terminal);
  } finally {
    await kernel.close();
  }
}
