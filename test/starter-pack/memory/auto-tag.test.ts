import { expect, test } from "vitest";
import { createTagger } from "../../../starter-pack/memory/auto-tag/tagger.ts";
import { VOCABULARY } from "../../../starter-pack/memory/auto-tag/vocabulary.ts";
import { testBrain } from "../../support/brain.ts";
import { turn } from "../../support/files.ts";

const tagsOf = createTagger(VOCABULARY);

test.each([
  [{ prompt: "Refactor this C++ into Rust." }, ["cpp", "refactoring", "rust"]],
  [{ prompt: "Why is app/main.py failing?" }, ["debugging", "python"]],
  [{ prompt: "a React app on Next.js" }, ["nextjs", "react"]],
  [{ prompt: "Go ahead, react to the swift reply and express the rust. Rails are off" }, []],
  [{ prompt: "constructor __proto__ toString" }, []],
  [{ files: ["C:\\src\\App.TSX", "/srv/Dockerfile", "/notes/go"] }, ["docker", "typescript"]],
  [{ commands: ["cd api && CI=1 go test ./...", "npx tsc"] }, ["go", "testing", "typescript"]],
  [{ commands: ["git status", "grep -E 'a|docker' x", "echo cargo"] }, []],
])("%j is tagged %j", (evidence, tags) => {
  expect([...tagsOf({ prompt: "", files: [], commands: [], ...evidence })].sort()).toEqual(tags);
});

test("built-in tags and the user's patterns merge with a tagger that overwrites", async () => {
  const factory = (brain) => {
    brain.hook("onInteraction", ({ interaction }) => {
      interaction.metadata = { ...interaction.metadata, tags: ["mine", "python"] };
    });
  };
  const patterns = { ticket: "pay-\\d+", billing: ["invoice", "src/billing/"], never: "zzz" };
  const { brain } = await testBrain({
    extensions: ["auto-tag", { name: "mine", factory }],
    settings: { "auto-tag": { patterns, ignore: ["git"] } },
  });
  const metadata = { files: ["src/billing/tax.py"], commands: "not a list" };
  await brain.ingest([turn("a", { prompt: "debug PAY-12 with git", metadata })]);
  const [stored] = await brain.storage.getInteractions(["a"]);
  expect(stored.metadata.tags).toEqual(["mine", "python", "debugging", "ticket", "billing"]);
});

test("a bad pattern is a settings error that names its tag", async () => {
  const { manifest } = await import("../../../starter-pack/memory/auto-tag/index.ts");
  const { error } = manifest.settings.safeParse({ patterns: { billing: "(" } });
  expect(error.issues).toMatchObject([
    { path: ["patterns", "billing"], message: expect.stringContaining("cannot use /(/") },
  ]);
});
