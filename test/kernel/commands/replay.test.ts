import { expect, test } from "vitest";
import { daemon, extension, marks } from "../../support/daemon.ts";
import { turn } from "../../support/files.ts";

const tagger = (pause = "") =>
  extension(`brain.hook("onInteraction", async ({ interaction }) => {
    ${pause}
    if (interaction.prompt.includes("invoice")) interaction.metadata = { tags: ["billing"] };
  });`);
const OTHER = extension('brain.hook("onInteraction", (ctx) => ctx.replay && mark("other"));');

async function storeWith(turns, source) {
  const brain = await daemon({ other: OTHER }, { starters: ["import", "recall"] });
  await brain.import(turns);
  brain.save("tagger.ts", source);
  await brain.ok(["ext", "enable", "tagger"]);
  const tagged = () => brain.json(["recall", "invoice", "--tag", "billing", "-n", "1000"]);
  return { brain, tagged };
}

test("a tagger written today tags last year, and a dry run only shows it", async () => {
  const turns = [turn("a", { prompt: "an invoice" }), turn("b")];
  const { brain, tagged } = await storeWith(turns, tagger());
  const dry = await brain.ok(["ext", "replay", "tagger", "--dry-run"]);
  expect(dry).toBe('a metadata.tags\n  - (none)\n  + ["billing"]\nWould change 1 of 2 records.\n');
  expect(await tagged()).toEqual([]);

  expect(await brain.json(["ext", "replay", "tagger"])).toMatchObject({ seen: 2, changed: 1 });
  expect(await tagged()).toMatchObject([{ id: "a" }]);
  expect(await brain.json(["ext", "replay", "tagger"])).toMatchObject({ changed: 0 });
  expect(marks()).toEqual([]);
  expect((await brain.import(turns)).stdout).toContain("2 records already stored");
});

test("a replay can be interrupted and repeated", async () => {
  const turns = Array.from({ length: 700 }, (_, n) => turn(`t${n}`, { prompt: `invoice ${n}` }));
  const pause = 'if (interaction.id === "t250") { mark("midway"); await Bun.sleep(1500); }';
  const { brain, tagged } = await storeWith(turns, tagger(pause));
  const replay = brain.spawn(["ext", "replay", "tagger"]);
  await expect.poll(marks).toContain("midway");
  replay.child.kill("SIGINT");
  expect((await replay.done).code).toBe(130);
  const done = (await tagged()).length;
  expect(done).toBeLessThan(700);
  expect(await brain.json(["ext", "replay", "tagger"])).toMatchObject({ changed: 700 - done });
  expect(await tagged()).toHaveLength(700);
});
