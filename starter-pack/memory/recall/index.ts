import { type BrainAPI, type CommandContext, type Manifest, UsageError } from "brain";
import { knownProjectOf } from "brain/kit";
import { z } from "zod";
import { periodOf } from "./dates.ts";
import { describeHits, formatHits, type Hit, type Preview } from "./hits.ts";
import { rank } from "./rank.ts";
import { termsOf } from "./words.ts";

export const manifest: Manifest = {
  description: "Searches conversations and memories",
  apiVersion: 1,
};

const input = z.object({
  query: z.string().describe("What to look for, in plain words"),
  limit: z.number().int().min(1).max(10_000).default(10).describe("How many results at most"),
  project: z.string().optional().describe("Only this project"),
  source: z.string().optional().describe("Only this tool, such as claude-code"),
  tag: z.string().optional().describe("Only results with this tag"),
  since: z.string().optional().describe("Not before this ISO date, or a span such as 7d"),
  until: z.string().optional().describe("Not after this ISO date, or a span such as 7d"),
  asOf: z.string().optional().describe('The ISO date to take as "now"'),
});
type Input = z.output<typeof input>;

const FILTERS = ["project", "source", "tag", "since", "until"] as const;

export default function (brain: BrainAPI): void {
  // What only the terminal shows stays out of the result, which is the public JSON.
  const previews = new WeakMap<Hit, Preview>();

  async function recall(request: Input, ctx: CommandContext): Promise<Hit[]> {
    const { since, until } = periodOf(request);
    if (since !== undefined && until !== undefined && since > until) {
      throw new UsageError("--since is later than --until, so nothing can match. Swap them.");
    }
    const terms = termsOf(request.query);
    if (terms.length === 0) {
      ctx.warn("The query has no letters or digits to search for.");
      return [];
    }
    const { project, source, tag, limit } = request;
    const here = project === undefined ? await knownProjectOf(brain, ctx.cwd) : undefined;
    const query = { terms, project, source, tag, since, until, limit };
    const found = await describeHits(brain.storage, await rank(brain.storage, query, here), terms);
    if (found.length === 0) ctx.warn(await whyNothing(brain, request));
    for (const { hit, preview } of found) previews.set(hit, preview);
    return found.map(({ hit }) => hit);
  }

  brain.registerCommand("recall", recall, {
    description: "Search your history",
    input,
    positional: ["query..."],
    short: { limit: "n" },
    format: (hits, ctx) => formatHits(hits, previews, ctx),
    mcp: true,
    http: true,
  });
}

async function whyNothing({ storage }: BrainAPI, request: Input): Promise<string> {
  const { project, source } = request;
  const { interactions, memories, sources } = await storage.getStats();
  if (interactions + memories === 0) {
    return 'Nothing is stored yet. Run "brain harvest" or "brain import FILE".';
  }
  if (project !== undefined) {
    const names = (await storage.listProjects()).map(({ name }) => name);
    if (!names.includes(project)) return unknown("project", project, names);
  }
  if (source !== undefined && !Object.hasOwn(sources, source)) {
    const { items } = await storage.listMemories({ source, limit: 1 });
    if (items.length === 0) return unknown("source", source, Object.keys(sources));
  }
  const flags = FILTERS.filter((name) => request[name] !== undefined).map((name) => `--${name}`);
  const wider = flags.length > 0 ? `, or leave out ${flags.join(" and ")}` : "";
  return `Nothing matches. Try other words${wider}.`;
}

function unknown(noun: string, name: string, known: string[]): string {
  const others = known.length > 0 ? `Known ${noun}s: ${known.join(", ")}.` : "There are none yet.";
  return `There is no ${noun} "${name}". ${others}`;
}
