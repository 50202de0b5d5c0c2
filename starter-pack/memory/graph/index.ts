import { type BrainAPI, count, type ExtensionDatabase, type Manifest } from "brain";
import { onMissedForgetting } from "brain/kit";
import { z } from "zod";
import type { Pass } from "./catch-up.ts";
import { formatGraph } from "./format.ts";
import { clearTotals, enqueue, openLedger, unitOf } from "./ledger.ts";

export const manifest: Manifest = {
  description: "Links projects, files, technologies, errors and rules",
  apiVersion: 1,
};

const input = z.object({
  thing: z.string().trim().optional().describe("A name, the end of a path, or kind:name"),
  limit: z.number().int().min(1).max(1000).default(20).describe("How many nodes at most"),
});

/** Linking waits for this long a pause, so that it never competes with a harvest. */
const QUIET_MS = 30_000;

export default function (brain: BrainAPI): void {
  let opened: ExtensionDatabase | undefined;
  let passes: Promise<unknown> = Promise.resolve();
  let scheduled = false;
  let lastArrivalAt = 0;
  /** The turns of a conversation are committed together, and need one entry in the queue. */
  const justQueued = new Set<string>();

  function ledger(): ExtensionDatabase {
    opened ??= openLedger(brain);
    return opened;
  }

  function link(step: Pass["step"]): Promise<void> {
    const pass = passes.then(async () => {
      const { catchUp } = await import("./catch-up.ts");
      justQueued.clear();
      await catchUp({ storage: brain.storage, db: ledger(), step });
    });
    // Its caller hears of a failure. The next pass only waits for it to end.
    passes = Promise.allSettled([pass]);
    return pass;
  }

  function linkLater(): void {
    if (scheduled || !brain.inDaemon) return;
    scheduled = true;
    brain.scheduler.scheduleOnce("link", QUIET_MS, () => {
      scheduled = false;
      if (Date.now() - lastArrivalAt < QUIET_MS) return linkLater();
      return link(() => brain.signal.throwIfAborted());
    });
  }

  function linkAgain(): void {
    ledger().run("DELETE FROM linked; DELETE FROM rules");
    linkLater();
  }

  brain.hook("afterResponse", ({ interaction }) => {
    const unit = unitOf(interaction);
    if (justQueued.has(unit)) return;
    enqueue(ledger(), unit);
    if (justQueued.size === 0) setImmediate(() => justQueued.clear());
    justQueued.add(unit);
    lastArrivalAt = Date.now();
    linkLater();
  });
  brain.hook("memory:stored", ({ memory }) => {
    if (memory.kind === "rule") linkLater();
  });
  brain.hook("memory:forgotten", ({ ids }) => {
    const forgetRules = "DELETE FROM rules WHERE id IN (SELECT value FROM json_each(?))";
    ledger().run(forgetRules, [JSON.stringify(ids)]);
    clearTotals(ledger());
    linkLater();
  });
  onMissedForgetting(brain, () => {
    clearTotals(ledger());
    ledger().run("PRAGMA wal_checkpoint(TRUNCATE)");
  });
  brain.hook("harvester:poll", ({ rescan }) => rescan && linkAgain());
  brain.hook("replay:complete", linkAgain);
  brain.hook("daemon:start", linkLater);

  brain.registerCommand(
    "graph",
    async ({ thing, limit }, ctx) => {
      await link((left) => {
        ctx.signal.throwIfAborted();
        ctx.progress(`Linking: ${count(left, "conversation")} to go`);
      });
      await (await import("./totals.ts")).updateTotals(brain, ledger());
      const { View } = await import("./view.ts");
      const view = await View.open(brain.storage, ledger());
      return thing ? view.around(thing, limit) : view.overview(limit);
    },
    {
      description: "Show what is related to a project, file, technology, error or rule",
      input,
      positional: ["thing..."],
      short: { limit: "n" },
      format: formatGraph,
      mcp: true,
      http: true,
    },
  );
}
