import { type BrainAPI, printable, table } from "brain";
import { chooseProject, type Rule } from "brain/kit";
import { z } from "zod";
import type { Decisions } from "./decisions.ts";

const id = z.string().trim().min(1).describe("The rule's id, or enough of its start");
const text = z.string().describe("The rule, in a sentence");
const scope = {
  project: z.string().min(1).optional().describe("The project that it holds in"),
  global: z.boolean().default(false).describe("It holds in every project"),
};
const filter = z.object({
  project: z.string().min(1).optional().describe("Only this project's rules, and global ones"),
  state: z.enum(["active", "proposed", "superseded", "rejected"]).optional().describe("Only these"),
});

const shortId = (full: string): string => full.replace(/^rule:/, "");

function noteOn({ evidence, owner, supersededBy }: Rule): string {
  if (owner !== undefined) return ` (from ${owner})`;
  if (supersededBy) return ` (replaced by ${shortId(supersededBy)})`;
  return evidence.length > 1 ? ` (said ${evidence.length} times)` : "";
}

function formatAll(rules: Rule[]): string {
  if (rules.length === 0) {
    return 'No rules yet. Tell a tool "always…" or "never…", or use "brain rules add TEXT".';
  }
  const rows = rules.map((rule) => {
    return [shortId(rule.id), rule.state, rule.project ?? "(global)", rule.text + noteOn(rule)];
  });
  const waiting = rules.some(({ state }) => state === "proposed");
  const hint = '\n\nTools are given only active rules. Use "brain rules accept ID" or "reject ID".';
  return table(rows) + (waiting ? hint : "");
}

function formatOne({ id, state, project, text }: Rule): string {
  return printable(`${shortId(id)} is ${state} in ${project ?? "every project"}: ${text}`);
}

export function registerCommands(brain: BrainAPI<unknown>, open: () => Promise<Decisions>): void {
  // Only the list is an MCP tool: text that a model has read could talk it into making a rule.
  const changing = { format: formatOne, http: true };

  brain.registerCommand("rules", async (request) => (await open()).list(request), {
    description: "List the user's standing rules, with their own words as evidence",
    input: filter,
    format: formatAll,
    mcp: true,
    http: true,
  });
  brain.registerCommand(
    "rules add",
    async (request, ctx) =>
      (await open()).add(request.text, await chooseProject(brain, request, ctx)),
    {
      description: "Add a rule, for the current project if there is one",
      input: z.object({ text, ...scope }),
      positional: ["text..."],
      ...changing,
    },
  );
  brain.registerCommand(
    "rules edit",
    async (request) => (await open()).edit(request.id, request.text),
    {
      description: "Reword a rule, keeping its history",
      input: z.object({ id, text }),
      positional: ["id", "text..."],
      ...changing,
    },
  );
  brain.registerCommand(
    "rules accept",
    async (request, ctx) => {
      const moves = request.global || request.project !== undefined;
      const project = moves ? ((await chooseProject(brain, request, ctx)) ?? null) : undefined;
      return (await open()).decide(request.id, true, project);
    },
    {
      description: "Make a rule active, or change where it holds",
      input: z.object({ id, ...scope }),
      positional: ["id"],
      ...changing,
    },
  );
  brain.registerCommand(
    "rules reject",
    async (request) => (await open()).decide(request.id, false),
    {
      description: "Switch a rule off, also if it is said again",
      input: z.object({ id }),
      positional: ["id"],
      ...changing,
    },
  );
}
