// This file never loads. Copy it to hello.ts and run: brain ext enable hello
import type { BrainAPI } from "brain";

export default function (brain: BrainAPI): void {
  // A hook: tag each interaction before it is stored.
  brain.hook("onInteraction", ({ interaction }) => {
    if (!/\bTODO\b/.test(interaction.prompt)) return;
    const tags = new Set(interaction.metadata?.tags).add("todo");
    interaction.metadata = { ...interaction.metadata, tags: [...tags] };
  });

  // A command: brain hello [NAME]
  brain.registerCommand("hello", (args) => {
    console.log(`Hello, ${args[0] ?? "world"}!`);
  });

  // A schedule: each morning at nine. See it in "brain logs".
  brain.scheduler.cron("count", "0 9 * * *", async () => {
    const { interactions } = await brain.storage.getStats();
    brain.log.info(`${interactions} interactions so far`);
  });
}
