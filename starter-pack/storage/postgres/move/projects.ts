import type { Interaction, Memory } from "brain";
import { emptyTally, type Stores, type Tally } from "./tally.ts";

/** The target's name for each project that it knows by another one, or whose name it has taken. */
export type Renames = Map<string, string>;

const isRemote = (alias: string): number => Number(alias.startsWith("remote:"));

export async function copyProjects({ from, to }: Stores, renames: Renames): Promise<Tally> {
  const projects = (await from.listProjects()).filter(({ aliases }) => aliases.length > 0);
  async function heldAliases(): Promise<Set<string>> {
    return new Set((await to.listProjects()).flatMap(({ aliases }) => aliases));
  }
  const before = await heldAliases();
  const tally = { ...emptyTally(), total: projects.length };
  for (const { name, aliases } of projects) {
    // A remote says more about which project it is than a folder does.
    const ordered = aliases.toSorted((a, b) => isRemote(b) - isRemote(a));
    const claimed = await to.claimProject(ordered, [name]);
    if (claimed !== name) renames.set(name, claimed);
    if (!aliases.every((alias) => before.has(alias))) tally.copied++;
  }
  const after = await heldAliases();
  tally.checked = projects.filter(({ aliases }) => aliases.every((one) => after.has(one))).length;
  return tally;
}

/** With the new name in every field called `project`: a rule has those in its metadata too. */
export function renamed<T extends Interaction | Memory>(record: T, renames: Renames): T {
  if (renames.size === 0) return record;
  return JSON.parse(JSON.stringify(record), (key, value) =>
    key === "project" ? (renames.get(value) ?? value) : value,
  );
}
