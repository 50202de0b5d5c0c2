import { once } from "node:events";
import { z } from "zod";
import { type Figure, percentile } from "./figures.ts";
import { type BenchHome, withHome } from "./home.ts";

const WARM_RELOADS = 100;
const RELOADS = 1000;
const PATIENCE_MS = 30_000;

const PROBE = `
import { heapStats } from "bun:jsc";
import { readdirSync } from "node:fs";
export default (brain) => brain.registerCommand("probe", async () => {
  // Some objects are freed only by a finaliser, which runs in a later turn.
  for (let round = 0; round < 3; round++) {
    Bun.gc(true);
    await Bun.sleep(50);
  }
  Bun.gc(true);
  return JSON.stringify({ heap: heapStats().heapSize, descriptors: readdirSync("/dev/fd").length });
});`;

/** An extension that opens one of most things. Once it is live, it sends its version to `port`. */
function subject(version: number, port: number): string {
  return `
import type { BrainAPI } from "brain";
export default async function (brain: BrainAPI): Promise<void> {
  brain.hook("afterResponse", ({ interaction }) => brain.log.info(interaction.id));
  brain.registerCommand("version", () => "${version}");
  brain.scheduler.schedule("hourly", 3_600_000, () => {});
  brain.db.migrate(["CREATE TABLE notes (text TEXT)"]);
  setInterval(() => {}, 1000);
  Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("${version}") });
  const socket = await Bun.udpSocket({ hostname: "127.0.0.1" });
  brain.hook("daemon:start", () => socket.send("${version}", ${port}, "127.0.0.1"));
}`;
}

async function probe(home: BenchHome): Promise<{ heap: number; descriptors: number }> {
  const reading = z.object({ heap: z.number(), descriptors: z.number() });
  return reading.parse(JSON.parse(await home.run("probe")));
}

async function reloadMany(home: BenchHome, port: number, live: EventTarget): Promise<Figure[]> {
  const times: number[] = [];
  async function reloadUpTo(last: number): Promise<void> {
    for (let version = times.length + 1; version <= last; version++) {
      const isLive = once(live, String(version), { signal: AbortSignal.timeout(PATIENCE_MS) });
      const savedAt = performance.now();
      home.save("subject", subject(version, port));
      await isLive;
      times.push(performance.now() - savedAt);
    }
  }

  home.save("probe", PROBE);
  home.save("subject", subject(0, port));
  await home.run("daemon", "start");
  await reloadUpTo(WARM_RELOADS);
  const warm = await probe(home);
  await reloadUpTo(RELOADS);
  const last = await probe(home);
  const growth = (last.heap - warm.heap) / 1e6;
  const { descriptors } = warm;
  return [
    { name: "save to live, p50", value: percentile(times, 50), unit: "ms" },
    { name: "save to live, p95", value: percentile(times, 95), unit: "ms", atMost: 150 },
    { name: `heap at reload ${WARM_RELOADS}`, value: warm.heap / 1e6, unit: "MB" },
    { name: `heap growth by reload ${RELOADS}`, value: growth, unit: "MB", atMost: 5 },
    { name: `descriptors at reload ${WARM_RELOADS}`, value: descriptors, unit: "" },
    {
      name: `descriptors at reload ${RELOADS}`,
      value: last.descriptors,
      unit: "",
      atMost: descriptors,
    },
  ];
}

/** Saves an extension again and again under a real daemon, which only its watcher tells. */
export async function measure(): Promise<Figure[]> {
  const live = new EventTarget();
  const listener = await Bun.udpSocket({
    hostname: "127.0.0.1",
    socket: { data: (_, version) => void live.dispatchEvent(new Event(version.toString())) },
  });
  try {
    const config = { extensions: ["probe", "subject"] };
    return await withHome(config, (home) => reloadMany(home, listener.port, live));
  } finally {
    listener.close();
  }
}
