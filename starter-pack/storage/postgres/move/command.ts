import { type BrainAPI, count, printable, type StorageBackend, table } from "brain";
import { z } from "zod";
import type { Moved } from "./move.ts";

type Brain = Pick<BrainAPI, "registerCommand" | "state" | "use">;

const NEXT = {
  postgres: "PostgreSQL has it all, and brain.db is left as it was.",
  sqlite:
    'SQLite has it all, and PostgreSQL is left as it was. To switch, run "brain ext disable ' +
    'postgres", then "brain harvest --rescan" for what was harvested in between.',
};

function format({ to, counts, renamed }: Moved): string {
  const rows = Object.entries(counts).map(([part, { total, copied, checked, forgotten }]) => [
    part,
    total,
    copied,
    checked,
    forgotten,
  ]);
  return [
    table([["", "In the source", "Copied now", "Checked", "Forgotten"], ...rows]),
    ...Object.entries(renamed).map(([from, to]) =>
      printable(`The project ${from} is ${to} there.`),
    ),
    NEXT[to],
  ].join("\n");
}

async function recordsInSqlite(brain: Brain): Promise<number> {
  const { interactions, memories } = await brain.use("sqlite").getStats();
  return interactions + memories;
}

/** What to tell a person whose SQLite store has grown since it was last moved to or from `store`. */
export async function unmovedWarning(brain: Brain, store: string): Promise<string | undefined> {
  const unmoved = (await recordsInSqlite(brain)) - (brain.state.get<number>(`moved/${store}`) ?? 0);
  if (unmoved <= 0) return undefined;
  const records = count(unmoved, "record");
  return `brain.db holds ${records} that PostgreSQL may lack. Run: brain storage move postgres`;
}

/** Runs work that removes records from SQLite, so that their going hides no later growth. */
export async function whileShrinking(brain: Brain, store: string, work: () => Promise<void>) {
  const before = await recordsInSqlite(brain);
  await work();
  const moved = brain.state.get<number>(`moved/${store}`);
  const removed = before - (await recordsInSqlite(brain));
  if (moved && removed > 0) brain.state.set(`moved/${store}`, moved - removed);
}

export function registerMove(
  brain: Brain,
  postgres: StorageBackend,
  identify: () => Promise<string>,
): void {
  brain.registerCommand(
    "storage move",
    async ({ to: target }, ctx) => {
      const store = await identify();
      const sqlite = brain.use("sqlite");
      const [from, to] = target === "sqlite" ? [postgres, sqlite] : [sqlite, postgres];
      const { move } = await import("./move.ts");
      const { state } = brain;
      const wasMoved = (await unmovedWarning(brain, store)) === undefined;
      const moved = await move({ from, to, target, state, prefix: `version/${store}/` }, ctx);
      if (to === postgres || wasMoved) state.set(`moved/${store}`, await recordsInSqlite(brain));
      return moved;
    },
    {
      description: "Copy all that is yours between SQLite and PostgreSQL",
      input: z.object({ to: z.enum(["postgres", "sqlite"]).describe("Where to copy to") }),
      positional: ["to"],
      format,
    },
  );
}
