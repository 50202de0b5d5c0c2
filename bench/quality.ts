import { join } from "node:path";
import type { Figure } from "./figures.ts";
import { type BenchHome, withHome } from "./home.ts";
import { plainScores } from "./plain.ts";
import { compare, EVAL, hasSets, type Scores, SETS, score } from "./sets.ts";

/** Imports each set into a fresh home, and asks its daemon. `prepare` runs between the two. */
export async function brainScores(
  prepare?: (home: BenchHome) => Promise<unknown>,
): Promise<Scores> {
  const scores: Scores = {};
  for (const set of SETS) {
    await withHome({}, async (home) => {
      await home.run("init");
      await home.run("import", join(EVAL, set, "corpus.jsonl.gz"));
      await prepare?.(home);
      const own = await score(set, async ({ text, project, askedAt }) => {
        const scope = project ? ["--project", project] : [];
        const asOf = askedAt ? ["--as-of", new Date(askedAt).toISOString()] : [];
        return JSON.parse(
          await home.ask("recall", "--json", "-n", "50", ...scope, ...asOf, "--", text),
        );
      });
      Object.assign(scores, own);
    });
  }
  return scores;
}

export async function measure(): Promise<Figure[]> {
  return hasSets() ? compare("brain", await brainScores(), await plainScores(), 6) : [];
}
