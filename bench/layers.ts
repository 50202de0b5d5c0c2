// What curator, graph, consolidate and notes add to a harvest and to the idle daemon.
import { type Figure, percentile, timed } from "./figures.ts";
import { writeHistory } from "./history.ts";
import { withHome } from "./home.ts";
import { CAN_INSPECT, processorMs, residentMb } from "./process.ts";

const TURNS = 10_000;
const ROUNDS = 5;
/** Past the first polls, and the graph's look for work. */
const IDLE_MS = 45_000;
const BASE = ["redact", "claude-code", "recall", "auto-tag", "context"];
const LAYERS = ["curator", "graph", "consolidate", "notes"];

type Costs = Record<"harvest" | "linking" | "answer" | "memory", number>;

function costsOf(added: string[], idleMs: number): Promise<Costs> {
  return withHome({ extensions: [...BASE, ...added] }, async (home) => {
    const start = async (): Promise<number> =>
      JSON.parse(await home.run("daemon", "start", "--json")).pid;
    const graph = async (...thing: string[]): Promise<unknown> =>
      added.includes("graph") && home.ask("graph", ...thing);
    writeHistory(home.folder, TURNS, 1);
    const pid = await start();
    await home.ask("harvest");
    const harvest = processorMs(pid);
    await graph();
    const linking = processorMs(pid) - harvest;
    const answer = await timed(() => graph("project-3"));
    await home.run("daemon", "stop");
    const idle = await start();
    await Bun.sleep(idleMs);
    return { harvest, linking, answer, memory: residentMb(idle) };
  });
}

export async function measure(): Promise<Figure[]> {
  if (!CAN_INSPECT) return [];
  const bare: Costs[] = [];
  const full: Costs[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const idleMs = round === 0 ? IDLE_MS : 0;
    bare.push(await costsOf([], idleMs));
    full.push(await costsOf(LAYERS, idleMs));
  }
  const median = (rounds: Costs[], cost: keyof Costs): number =>
    percentile(
      rounds.map((costs) => costs[cost]),
      50,
    );
  return [
    {
      name: "start and harvest, CPU",
      value: median(full, "harvest"),
      unit: "ms",
      baseline: median(bare, "harvest"),
    },
    { name: "linking afterwards, CPU", value: median(full, "linking"), unit: "ms" },
    { name: "graph PROJECT, once linked", value: median(full, "answer"), unit: "ms" },
    { name: "idle memory", value: full[0]?.memory ?? 0, unit: "MB", baseline: bare[0]?.memory },
  ];
}
