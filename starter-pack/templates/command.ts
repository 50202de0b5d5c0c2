// Adds "brain my-extension [PROJECT] [-n LIMIT]". The schema gives it flags, --help and --json.
import { type BrainAPI, localTime, type Manifest, table } from "brain";
import { z } from "zod";

const description = "List the latest prompts";

export const manifest: Manifest = { description };

const input = z.object({
  project: z.string().optional().describe("Only this project"),
  limit: z.number().int().min(1).default(5).describe("How many"),
});

interface Prompt {
  timestamp: number;
  prompt: string;
}

function format(prompts: Prompt[]): string {
  const rows = prompts.map(({ timestamp, prompt }) => [localTime(timestamp), prompt.slice(0, 80)]);
  return table(rows) || "No prompts yet.";
}

export default function (brain: BrainAPI): void {
  async function latest({ project, limit }: z.output<typeof input>): Promise<Prompt[]> {
    const page = await brain.storage.listInteractions({ project, limit, newestFirst: true });
    return page.items.map(({ timestamp, prompt }) => ({ timestamp, prompt }));
  }

  brain.registerCommand("my-extension", latest, {
    description,
    input,
    positional: ["project"],
    short: { limit: "n" },
    format,
  });
}
