import { join } from "node:path";
import { type Figure, percentile, timed, timeEach } from "./figures.ts";
import { harvestPlainly } from "./floor.ts";
import { wordSource, writeHistory } from "./history.ts";
import { type BenchHome, withHome } from "./home.ts";
import { type PlainIndex, plainIndex } from "./plain.ts";
import { bytesRead, CAN_INSPECT, peakMb, processorMs, residentMb } from "./process.ts";
import { hookFigures } from "./prompt-hook.ts";

const [SMALL, LARGE] = [10_000, 100_000];
const QUERIES = 100;
const IDLE_MS = 60_000;
const SETTLE_MS = 15_000;

function queriesOf(words: number): string[] {
  const source = wordSource(words);
  return Array.from({ length: QUERIES }, () => source.words(words));
}

async function startDaemon(home: BenchHome): Promise<number> {
  return JSON.parse(await home.run("daemon", "start", "--json")).pid;
}

/** Runs `work` in a home with the default starter pack and a history that is not yet harvested. */
function withHistory<T>(turns: number, work: (home: BenchHome, files: string[]) => Promise<T>) {
  return withHome({}, async (home): Promise<T> => {
    await home.run("init", "--no-daemon");
    return work(home, writeHistory(home.folder, turns, 1).files);
  });
}

/** Milliseconds from the daemon's start until all is searchable. */
function firstHarvest(home: BenchHome, turns: number): Promise<number> {
  return timed(async () => {
    await startDaemon(home);
    const { interactions } = JSON.parse(await home.ask("harvest", "--json"));
    if (interactions !== turns) throw new Error(`Stored ${interactions} of ${turns} turns.`);
  });
}

async function recallFigures(home: BenchHome, plain: PlainIndex): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const words of [8, 40]) {
    const queries = queriesOf(words);
    const baseline = percentile(await timeEach(queries, (query) => plain.search(query, 10)), 95);
    const times = await timeEach(queries, (query) => home.ask("recall", query, "--json"));
    const name = `recall, ${words} words, p95`;
    figures.push({
      name,
      value: percentile(times, 95),
      unit: "ms",
      baseline,
      atMost: baseline / 5,
    });
  }
  return figures;
}

async function restingFigures(home: BenchHome): Promise<Figure[]> {
  const starts: number[] = [];
  for (let round = 0; round < 7; round++) {
    await home.run("daemon", "stop");
    starts.push(await timed(() => startDaemon(home)));
  }
  const figures: Figure[] = [
    { name: "daemon start, median", value: percentile(starts, 50), unit: "ms", atMost: 250 },
  ];
  const pid = await startDaemon(home);
  if (CAN_INSPECT) {
    await Bun.sleep(5000);
    const before = processorMs(pid);
    await Bun.sleep(IDLE_MS);
    const load = (100 * (processorMs(pid) - before)) / IDLE_MS;
    figures.push(
      { name: "idle memory", value: residentMb(pid), unit: "MB", atMost: 60 },
      { name: "idle load", value: load, unit: "% of a core", atMost: 0.5 },
    );
  }
  const poll = (): Promise<string> => home.ask("schedule", "run", "poll");
  await poll();
  const read = CAN_INSPECT ? bytesRead(pid) : 0;
  const polls = await timeEach(Array.from({ length: 20 }), poll);
  figures.push({
    name: "poll with nothing new, median",
    value: percentile(polls, 50),
    unit: "ms",
    atMost: 50,
  });
  if (!CAN_INSPECT) return figures;
  const value = (bytesRead(pid) - read) / polls.length / 1024;
  return [...figures, { name: "read in such a poll (a log has 250 KB)", value, unit: "KB" }];
}

async function recallWhileHarvesting(home: BenchHome): Promise<Figure> {
  let done = false;
  await startDaemon(home);
  const harvest = home.ask("harvest").finally(() => {
    done = true;
  });
  const times: number[] = [];
  for (const source = wordSource(2); !done; await Bun.sleep(100)) {
    times.push(await timed(() => home.ask("recall", source.words(8), "--json")));
  }
  await harvest;
  const name = "recall during the first harvest, p95";
  return { name, value: percentile(times, 95), unit: "ms", atMost: 150 };
}

export async function measure(): Promise<Figure[]> {
  const small = await withHistory(SMALL, (home) => firstHarvest(home, SMALL));
  const figures = await withHistory(LARGE, async (home, files): Promise<Figure[]> => {
    using plain = plainIndex(join(home.folder, "plain.db"));
    const floor = (await timed(() => harvestPlainly(files, plain))) / 1000;
    const large = await firstHarvest(home, LARGE);
    const peak = CAN_INSPECT ? [peakMb(await startDaemon(home))] : [];
    // The rest is measured once the graph is linked and the index compacted, in the background.
    await home.ask("graph");
    await Bun.sleep(SETTLE_MS);
    return [
      { name: "first harvest, 10,000 turns", value: small / 1000, unit: "s" },
      {
        name: "first harvest, 100,000 turns",
        value: large / 1000,
        unit: "s",
        baseline: floor,
        atMost: 2 * floor,
      },
      { name: "growth from 10,000 turns", value: large / small, unit: "times", atMost: 12 },
      ...peak.map((value) => ({ name: "peak memory in it", value, unit: "MB", atMost: 250 })),
      ...(await recallFigures(home, plain)),
      ...(await hookFigures(home)),
      ...(await restingFigures(home)),
    ];
  });
  return [...figures, await withHistory(LARGE, recallWhileHarvesting)];
}
