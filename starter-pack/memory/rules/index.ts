import type { BrainAPI, Manifest, Memory } from "brain";
import { onMissedForgetting, type Ranked } from "brain/kit";
import { z } from "zod";
import { registerCommands } from "./commands.ts";
import { mayHoldRule } from "./detect/gate.ts";
import type { Engine } from "./engine.ts";
import { Progress } from "./progress.ts";

const settings = z.strictObject({
  judge: z
    .boolean()
    .default(true)
    .describe("Let the llm service, if it is on, judge proposed rules"),
});

export const manifest: Manifest = {
  description: "Learns your standing rules from what you type",
  apiVersion: 1,
  settings,
};

/** What is left of the score of a rule that no longer holds. */
const RETIRED_WEIGHT = 0.2;

function demoteRetired(hits: Ranked[]): void {
  for (const hit of hits) {
    const state = "kind" in hit.record && hit.record.kind === "rule" && hit.record.metadata?.state;
    if (state !== "rejected" && state !== "superseded") continue;
    hit.score *= RETIRED_WEIGHT;
    hit.reasons.push(`×${RETIRED_WEIGHT.toFixed(2)} ${state} rule`);
  }
}

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  const progress = new Progress(brain);
  let loading: Promise<Engine> | undefined;
  let reading: Promise<Memory[]> | undefined;
  let missed: Promise<number> | undefined;

  function engine(): Promise<Engine> {
    loading ??= import("./engine.ts").then(({ Engine }) => new Engine(brain));
    return loading;
  }

  /** Reads what was stored while this extension was off. */
  async function catchUp(): Promise<void> {
    missed ??= progress.unread();
    reading ??= missed.then(async (unread) => {
      const learned = unread > 0 ? await (await engine()).readHistory() : [];
      progress.add(unread);
      return learned;
    });
    const learned = await reading.catch((error) => {
      missed = reading = undefined;
      throw error;
    });
    // Only now, as a handler may run a command that waits for the reading. One caller tells.
    if (learned.length > 0) await (await engine()).announce(learned.splice(0), true);
  }

  const recover = onMissedForgetting(brain, async () => (await engine()).recover());

  brain.hook("daemon:start", async () => {
    // Counted now, before a harvest has interactions that are stored but not yet announced.
    missed ??= progress.unread();
    if ((await missed) !== 0) brain.scheduler.scheduleOnce("read history", 0, catchUp);
  });
  brain.hook("harvester:poll", ({ rescan }) => {
    return rescan && engine().then(async (it) => it.announce(await it.readHistory(), true));
  });
  brain.hook("afterResponse", ({ interaction, revised, backfill }) => {
    if (!revised) progress.add(1);
    return (
      mayHoldRule(interaction.prompt) && engine().then((it) => it.learn(interaction, backfill))
    );
  });
  brain.hook("beforePrompt", async (ctx) => {
    if (!brain.inDaemon) await catchUp().then(recover);
    await (await engine()).offer(ctx);
  });
  brain.hook("memory:stored", ({ memory }) => {
    return memory.kind === "rule" && engine().then((it) => it.stored(memory));
  });
  brain.hook("memory:forgotten", async ({ ids }) => {
    progress.add(Math.min(await progress.unread(), 0));
    await (await engine()).forgotten(ids);
  });
  brain.hook("replay:complete", () => loading?.then((it) => it.reread()));
  brain.hook("recall:rank", ({ hits }) => demoteRetired(hits));
  brain.hook("deep:consolidate", async ({ dryRun, report }) => {
    const llm = brain.use("llm", { optional: true });
    if (llm?.configured && brain.settings.judge && !dryRun)
      await (await engine()).judge(llm, report);
  });
  brain.onDispose(() => progress.save());

  registerCommands(brain, async () => {
    await catchUp().then(recover);
    return (await engine()).decisions;
  });
}
