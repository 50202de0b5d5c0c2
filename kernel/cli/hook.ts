// `brain hook ...` runs the command of that name in the daemon. Whatever goes wrong, it says
// nothing and exits 0: any other code can make a tool throw the person's prompt away.
import type { Terminal } from "../commands/terminal.ts";
import { connect, forward } from "../daemon/client.ts";
import { homeAt } from "../home.ts";

const PATIENCE_MS = 950;
const CHECK_MS = 10;

async function run(): Promise<void> {
  const home = homeAt();
  const input: Promise<Uint8Array>[] = [Bun.stdin.bytes()];
  let channel = await connect(home);
  if (!channel && !(await import("../daemon/wake.ts")).wakeDaemon(home)) return;
  for (; !channel; channel = await connect(home)) await Bun.sleep(CHECK_MS);

  // Held back until the command has ended, as half a JSON object would reach the model as text.
  const output: (string | Uint8Array)[] = [];
  const terminal: Terminal = {
    cwd: process.cwd(),
    color: false,
    errorIsTerminal: false,
    interrupt: new AbortController().signal,
    out: async (data) => void output.push(data),
    err: () => {},
    read: async () => input.shift(),
  };
  const code = await forward(channel, process.argv.slice(2), terminal);
  if (code === 0 && output.length > 0) await Bun.write(Bun.stdout, new Blob(output));
}

const leave = (): never => process.exit(0);
setTimeout(leave, PATIENCE_MS - performance.now());
await run().then(leave, leave);
