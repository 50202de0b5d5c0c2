import { startPostgres } from "../test/support/postgres.ts";
import { type Figure, percentile, timed, timeEach } from "./figures.ts";
import { wordSource, writeHistory } from "./history.ts";
import { type BenchHome, withHome } from "./home.ts";
import { hookFigures } from "./prompt-hook.ts";
import { brainScores } from "./quality.ts";
import { compare, hasSets } from "./sets.ts";

const TURNS = 100_000;
const QUERIES = 100;

/** Does what a person does to go from SQLite to PostgreSQL. */
async function switchTo(url: string, home: BenchHome): Promise<void> {
  await home.run("config", "set", "settings.postgres.url", url);
  await home.run("ext", "enable", "postgres");
  await home.run("storage", "move", "postgres");
}

async function latencies(home: BenchHome): Promise<Figure[]> {
  await home.run("daemon", "restart");
  const figures: Figure[] = [];
  for (const words of [8, 40]) {
    const source = wordSource(words);
    const queries = Array.from({ length: QUERIES }, () => source.words(words));
    const times = await timeEach(queries, (query) => home.ask("recall", query, "--json"));
    for (const percent of [50, 95]) {
      const name = `recall, ${words} words, p${percent}`;
      figures.push({ name, value: percentile(times, percent), unit: "ms" });
    }
  }
  const hooks = await hookFigures(home);
  return [...figures, ...hooks.map(({ name, value, unit }) => ({ name, value, unit }))];
}

function speedFigures(url: string): Promise<Figure[]> {
  return withHome({}, async (home) => {
    await home.run("init", "--no-daemon");
    writeHistory(home.folder, TURNS, 1);
    await home.run("harvest");
    const sqlite = await latencies(home);
    const move = await timed(() => switchTo(url, home));
    const postgres = await latencies(home);
    return [
      { name: "storage move, 100,000 turns", value: move / 1000, unit: "s" },
      ...postgres.map((figure, index) => ({ ...figure, baseline: sqlite[index]?.value })),
    ];
  });
}

/** The baseline is SQLite, with the same records. */
export async function measure(): Promise<Figure[]> {
  const server = await startPostgres({ durable: true });
  try {
    const figures = await speedFigures(await server.database());
    if (!hasSets()) return figures;
    const postgres = await brainScores(async (home) => switchTo(await server.database(), home));
    return [...figures, ...compare("postgres", postgres, await brainScores())];
  } finally {
    await server.close();
  }
}
