import { expect, test } from "vitest";
import { memory, scriptedModel, wiki } from "./setup.ts";

const rule = (id, content, project) =>
  memory(id, "rule", content, { project, metadata: { state: "active" } });

async function lint({ run }) {
  const { code, stdout } = await run(["wiki", "lint", "--json"]);
  const { findings, checks } = JSON.parse(stdout);
  return { code, checks, findings, found: findings.map(({ check, file }) => `${check} ${file}`) };
}

test("each of the seven checks finds its flaw", async () => {
  const vault = await wiki();
  await vault.compile();
  const today = new Date().toISOString().slice(0, 10);
  vault.write(
    "new.md",
    `---\nupdated: ${today}\n---\n[[old]] [[Ghost]] [g](ghost.md)\nDeploy on Fridays.`,
  );
  vault.write(
    "old.md",
    "---\ndate: 2020-01-01\n---\n[[ghost|it]]\nAsk infra.\nNever deploy on Fridays.",
  );
  vault.edit("index.md", (text) => `${text}[[OLD#top]] \`[[code]]\` [web](https://a.test)\n`);
  const { code, checks, found } = await lint(vault);
  expect(found).toEqual([
    "broken_links new.md",
    "broken_links new.md",
    "broken_links old.md",
    "contradictions new.md",
    "orphan_pages new.md",
    "stale_pages old.md",
    "missing_cross_references old.md",
    "data_gaps new.md",
    "index_drift new.md",
  ]);
  expect(new Set(found.map((line) => line.split(" ")[0]))).toEqual(new Set(checks));
  expect(code).toBe(1);
});

test("a model judges related rules, but not those of different projects", async () => {
  const model = scriptedModel(() => ({ contradictions: [1] }));
  const vault = await wiki({ model, history: [] });
  await vault.brain.storage.putMemories([
    rule("a", "Indent Python with tabs", "shop"),
    rule("b", "Indent Python with spaces", "shop"),
    rule("c", "Never indent Python with tabs", "infra"),
  ]);
  await vault.compile("--without-model");
  const { findings } = await lint(vault);
  expect(findings.map(({ message }) => message)).toEqual([
    '"Indent Python with tabs" contradicts "Indent Python with spaces" in Rules.md.',
  ]);
  expect(model.requests[0].prompt).not.toContain("Never");
});

test("with no vault, lint says how to make one", async () => {
  const { run } = await wiki();
  expect(await run(["wiki", "lint"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("wiki compile"),
  });
});
