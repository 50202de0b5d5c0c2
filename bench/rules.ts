import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Rule } from "brain/kit";
import { mayHoldRule } from "../starter-pack/memory/rules/detect/gate.ts";
import { detect } from "../starter-pack/memory/rules/detect/index.ts";
import { casesOf, ROUNDS } from "../test/starter-pack/memory/rules/cases.ts";
import { type Figure, percentile } from "./figures.ts";
import { withHome } from "./home.ts";
import { corpusOf, EVAL, hasSets, readLines } from "./sets.ts";

interface Case {
  prompts: string[];
  /** Words that an active rule must hold, or `null` where there must be none. */
  active: string | null;
  retired?: string;
}

const CONFIG = { extensions: ["rules", "import"] };
const TIMED_ROUNDS = 7;

/** The active rules of a home that was given only these interactions. */
function learnFrom(interactions: object[]): Promise<Rule[]> {
  return withHome(CONFIG, async (home) => {
    const file = join(home.folder, "history.jsonl");
    writeFileSync(file, interactions.map((one) => JSON.stringify(one)).join("\n"));
    await home.run("import", file);
    return JSON.parse(await home.run("rules", "--state", "active", "--json"));
  });
}

async function isRight({ prompts, active, retired }: Case): Promise<boolean> {
  const rules = await learnFrom(
    prompts.map((prompt, index) => {
      return { id: `t${index}`, source: "bench", project: "app", timestamp: 1e12 + index, prompt };
    }),
  );
  const holds = (words: string): boolean => rules.some(({ text }) => text.includes(words));
  return active === null ? rules.length === 0 : holds(active) && !(retired && holds(retired));
}

function rates(name: string, results: { isRule: boolean; right: boolean }[]): Figure[] {
  const share = (isRule: boolean): number => {
    const own = results.filter((result) => result.isRule === isRule);
    return (100 * own.filter(({ right }) => right).length) / own.length;
  };
  return [
    { name: `${name}: rules found`, value: share(true), unit: "%", atLeast: 80 },
    { name: `${name}: others made active`, value: 100 - share(false), unit: "%", atMost: 5 },
  ];
}

function ownRates(name: string, rounds: string[]): Figure[] {
  const single = rounds.flatMap(casesOf).filter(({ prompts }) => prompts.length === 1);
  const results = single.map(({ sign, prompts: [prompt = ""] }) => {
    const found = mayHoldRule(prompt) && detect(prompt).some((one) => one.certainty === "clear");
    return { isRule: sign === "+", right: found === (sign === "+") };
  });
  return rates(name, results);
}

function cost(name: string, prompts: string[]): Figure {
  // The CPU clock is too coarse for one pass.
  const repeated = Array.from({ length: 10 }, () => prompts).flat();
  const times = Array.from({ length: TIMED_ROUNDS }, () => {
    const startedAt = process.cpuUsage();
    for (const prompt of repeated) if (mayHoldRule(prompt)) detect(prompt);
    return process.cpuUsage(startedAt).user / repeated.length;
  });
  return { name, value: percentile(times, 50), unit: "µs" };
}

export async function measure(): Promise<Figure[]> {
  const own = [
    ...ownRates("own cases, tuned on", ROUNDS.slice(0, -1)),
    ...ownRates("own cases, held out", ROUNDS.slice(-1)),
  ];
  if (!hasSets()) return own;
  const results = [];
  for (const one of readLines<Case>(join(EVAL, "rules.jsonl"))) {
    results.push({ isRule: one.active !== null, right: await isRight(one) });
  }
  const coding = corpusOf("coding");
  const learned = await learnFrom(coding);
  // No label says which of these are worth keeping, so they are printed to be read.
  for (const { text } of learned) console.log(`  From coding: ${JSON.stringify(text)}`);
  const prompts = coding.map(({ prompt }) => prompt);
  const withoutCue = prompts.filter((prompt) => !mayHoldRule(prompt));
  return [
    ...rates("rules.jsonl", results),
    ...own,
    { name: "active rules from coding", value: learned.length, unit: "rules" },
    { ...cost("a coding prompt with no cue", withoutCue), atMost: 5 },
    cost("any coding prompt", prompts),
  ];
}
