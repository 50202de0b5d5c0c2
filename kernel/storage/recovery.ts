import { announce, type Pipeline } from "./ingest.ts";
import { followRemoval } from "./removal.ts";

const PAGE = 5000;

/** Does the work after a commit or a removal that a crash or a full disk cut off. */
export async function recover(pipeline: Pipeline): Promise<void> {
  const { backend, underway } = pipeline;
  const tried = new Set<string>();
  for (;;) {
    const listed = await backend.listPending(PAGE);
    const owed = listed.filter(({ id }) => !underway.has(id) && !tried.has(id));
    if (owed.length === 0) return;
    for (const { id } of owed) tried.add(id);

    const removed = owed.filter(({ reason }) => reason === "removed").map(({ id }) => id);
    await followRemoval(pipeline, removed, { purge: true });

    const stored = owed.filter(({ reason }) => reason !== "removed");
    const interactions = await backend.getInteractions(stored.map(({ id }) => id));
    const byId = new Map(interactions.map((interaction) => [interaction.id, interaction]));
    await announce(pipeline, stored, (id) => byId.get(id));
  }
}
