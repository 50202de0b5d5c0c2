import { availableParallelism, getPriority, setPriority } from "node:os";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { BrainError } from "brain";
import type { Reply } from "./child.ts";
import type { Setup } from "./inference.ts";
import type { Engine, LocalModel, Role } from "./model.ts";

const CHILD = fileURLToPath(new URL("./child.ts", import.meta.url));
/** Where a copy of this extension in the home finds brain's packages. */
const PACKAGES = process.execPath.replace(/(?<=\/node_modules)\/.*/, "");
const IDLE_MS: Record<Role, number> = { query: 10 * 60_000, passage: 15_000 };
const BACKGROUND_PRIORITY = 10;
const MOST_THREADS = 4;

/** A process that holds the model. Its memory goes back to the system when it has been idle. */
class ModelProcess {
  private child?: Bun.Subprocess;
  private readonly waiting: PromiseWithResolvers<Float32Array[]>[] = [];
  private idle?: Timer;

  constructor(
    private readonly setup: Setup,
    private readonly role: Role,
  ) {}

  async embed(texts: string[]): Promise<Float32Array[]> {
    clearTimeout(this.idle);
    this.child ??= this.start();
    this.child.send(texts);
    const reply = Promise.withResolvers<Float32Array[]>();
    this.waiting.push(reply);
    return reply.promise;
  }

  stop(reason = "The model was stopped."): void {
    clearTimeout(this.idle);
    this.child?.kill("SIGKILL");
    this.child = undefined;
    for (const { reject } of this.waiting.splice(0)) reject(new BrainError(reason));
  }

  private start(): Bun.Subprocess {
    const flags = ["--no-env-file", "--no-install", "--smol"];
    const child = Bun.spawn([process.execPath, ...flags, CHILD, JSON.stringify(this.setup)], {
      // Bun would run the preload of a bunfig.toml in the caller's folder.
      cwd: dirname(CHILD),
      // Unless told not to, ONNX Runtime reports its use to Microsoft.
      env: { NODE_PATH: PACKAGES, ORT_DISABLE_TELEMETRY: "1" },
      stdio: ["ignore", "ignore", "pipe"],
      ipc: (reply: Reply, sender) => {
        if (sender === this.child) this.receive(reply);
      },
    });
    void Promise.all([child.stderr.text(), child.exited]).then(([said, code]) => {
      const how = `${child.signalCode ?? `exit code ${code}`}. ${said.trim().slice(-300)}`;
      if (child === this.child) this.stop(`The model's process ended with ${how}`.trim());
    });
    // Only root may raise a priority again.
    if (this.role === "passage")
      setPriority(child.pid, Math.max(getPriority(), BACKGROUND_PRIORITY));
    return child;
  }

  private receive(reply: Reply): void {
    if (reply.error !== undefined) {
      const advice = 'Run "brain embeddings setup" with the name or the folder of a model.';
      this.stop(`The model does not run: ${reply.error}. ${advice}`);
      return;
    }
    this.waiting.shift()?.resolve(reply.vectors);
    if (this.waiting.length === 0) this.idle = setTimeout(() => this.stop(), IDLE_MS[this.role]);
  }
}

/** Queries have a process of their own, so that they never queue behind the history. */
export function localEngine(model: LocalModel, runtime: string): Engine {
  const threads = Math.max(1, Math.min(MOST_THREADS, availableParallelism() >> 1));
  const processes = {
    query: new ModelProcess({ model, runtime, threads: 1 }, "query"),
    passage: new ModelProcess({ model, runtime, threads }, "passage"),
  };
  return {
    embed: (texts, role) => processes[role].embed(texts),
    close() {
      for (const one of Object.values(processes)) one.stop();
    },
  };
}
