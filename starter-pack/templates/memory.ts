// Keeps a prompt's "Decision: ..." line as a memory, and offers it to later conversations.
import type { BrainAPI, Manifest } from "brain";

export const manifest: Manifest = { description: "Remembers decisions" };

export default function (brain: BrainAPI): void {
  const source = brain.extensionName;

  brain.hook("afterResponse", async ({ interaction }) => {
    const content = /^decision: *(\S.*)/im.exec(interaction.prompt)?.[1];
    if (!content) return;
    const { id, timestamp, project } = interaction;
    await brain.storage.putMemories([
      {
        // This event can fire twice for one interaction. A fixed id makes that harmless.
        id: `${source}:${id}`,
        kind: "decision",
        layer: "deep",
        content,
        timestamp,
        source,
        project,
        // Forgetting the interaction then takes the memory with it.
        evidence: [id],
      },
    ]);
  });

  brain.hook("beforePrompt", async ({ prompt, project, inject }) => {
    const startsConversation = prompt === "";
    if (!startsConversation || !project) return;
    const page = await brain.storage.listMemories({ source, project, newestFirst: true, limit: 3 });
    for (const { content } of page.items) inject(`Decided earlier: ${content}`);
  });
}
