import { join } from "node:path";
import { type Figure, percentile, timed, timeEach } from "./figures.ts";
import { type BenchHome, withHome } from "./home.ts";
import { wordSource } from "./words.ts";

const TURNS = 100_000;
const DAYS = 365;
const DAY = 86_400_000;
const ROUNDS = 21;

/** What the chart would cost without `countInteractions`. */
const WALK = `export default (brain) => brain.registerCommand("walk", async () => {
  let turns = 0;
  for await (const _ of brain.storage.interactions()) turns++;
  return String(turns);
});`;

async function importYear(home: BenchHome, start: number): Promise<void> {
  const source = wordSource(1);
  const writer = Bun.file(join(home.folder, "year.jsonl")).writer();
  for (let at = 0; at < TURNS; at++) {
    const conversation = Math.floor(at / 25);
    const turn = {
      id: `turn-${at}`,
      source: `tool-${conversation % 4}`,
      project: `project-${conversation % 20}`,
      sessionId: `conversation-${conversation}`,
      timestamp: start + Math.floor((at * DAYS * DAY) / TURNS),
      prompt: source.words(25),
      response: source.words(135),
    };
    await writer.write(`${JSON.stringify(turn)}\n`);
  }
  await writer.end();
  await home.run("import", "year.jsonl");
}

/** The requests behind each view, at 100,000 interactions. */
export function measure(): Promise<Figure[]> {
  const config = { extensions: ["import", "recall", "walk"], settings: { http: { port: 0 } } };
  return withHome(config, async (home) => {
    const start = Date.now() - DAYS * DAY;
    home.save("walk", WALK);
    await importYear(home, start);
    const page = (await home.run("dashboard", "--no-open")).trim();
    const headers = {
      Authorization: `Bearer ${(await home.run("http", "token")).trim()}`,
      "Content-Type": "application/json",
    };

    async function request(path: string, body?: object): Promise<void> {
      const options = body && { method: "POST", headers, body: JSON.stringify(body) };
      const response = await fetch(new URL(path, page), options);
      const text = await response.text();
      if (!response.ok) throw new Error(`${path} answered ${response.status}: ${text}`);
    }

    async function median(name: string, path: string, body: () => object): Promise<Figure> {
      const bodies = Array.from({ length: ROUNDS }, body);
      const times = await timeEach(bodies, (one) => request(path, one));
      return { name, value: percentile(times, 50), unit: "ms" };
    }

    const edges = Array.from({ length: DAYS + 1 }, (_, day) => start + day * DAY);
    const queries = wordSource(2);
    return [
      { name: "bundling the page", value: await timed(() => request("main.js")), unit: "ms" },
      await median("totals and projects", "overview", () => ({})),
      await median("the newest turns", "search", () => ({})),
      await median("a search for three words", "search", () => ({ query: queries.words(3) })),
      await median("a conversation", "reading", () => ({ id: `turn-${TURNS / 2}` })),
      {
        ...(await median("a year's chart", "activity", () => ({ edges }))),
        baseline: await timed(() => home.ask("walk")),
      },
    ];
  });
}
