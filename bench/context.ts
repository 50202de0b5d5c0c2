import { join } from "node:path";
import type { Figure } from "./figures.ts";
import { type BenchHome, withHome } from "./home.ts";
import { corpusOf, EVAL, hasSets, questionsOf } from "./sets.ts";

const ROUTINE = [
  ...["ok", "continue", "commit", "yes", "go on", "thanks!", "do it", "try again", "looks good"],
  ...["commit and push", "run the tests", "fix it", "ok, continue please", "lgtm, ship it"],
];

/** The percentage of prompts whose block holds any of the wanted records, or else any at all. */
async function injected(
  home: BenchHome,
  prompts: { text: string; project?: string; wanted?: string[] }[],
): Promise<number> {
  let hits = 0;
  for (const { text, project = "", wanted } of prompts) {
    const output = await home.ask("context", "--json", "--project", project, "--", text);
    const items: { id: string }[] = JSON.parse(output).items;
    if (items.some(({ id }) => wanted?.includes(id) ?? true)) hits++;
  }
  return (100 * hits) / prompts.length;
}

export async function measure(): Promise<Figure[]> {
  if (!hasSets()) return [];
  const coding = corpusOf("coding");
  const questions = questionsOf("locomo");
  const projectsOf = (records: { project?: string }[]): (string | undefined)[] => [
    ...new Set(records.map(({ project }) => project)),
  ];
  const [chats, repositories] = [projectsOf(questions), projectsOf(coding)];
  const spread = (texts: string[], projects: typeof chats): { text: string; project?: string }[] =>
    texts.map((text, index) => ({ text, project: projects[index % projects.length] }));
  const prompts = coding.map(({ prompt }) => prompt).filter((prompt) => prompt.trim());
  const elsewhere = coding.map(({ prompt: text, project }, index) => {
    const others = repositories.filter((other) => other !== project);
    return { text, project: others[index % others.length] };
  });

  return withHome({}, async (home) => {
    await home.run("init");
    for (const set of ["locomo", "coding"])
      await home.run("import", join(EVAL, set, "corpus.jsonl.gz"));
    const silent = async (name: string, asked: Parameters<typeof injected>[1]): Promise<Figure> => {
      return {
        name: `silent: ${name}`,
        value: 100 - (await injected(home, asked)),
        unit: "%",
        atLeast: 95,
      };
    };
    const answerable = questions.map(({ question, project, interactions }) => {
      return { text: question, project, wanted: interactions };
    });
    const everywhere = repositories.flatMap((project) =>
      ROUTINE.map((text) => ({ text, project })),
    );
    const asked = questions.map(({ question }) => question);
    return [
      await silent("routine prompts in coding projects", everywhere),
      await silent("coding prompts in LoCoMo's projects", spread(prompts, chats)),
      await silent("LoCoMo's questions in coding projects", spread(asked, repositories)),
      await silent("coding prompts in another coding project", elsewhere),
      {
        name: "LoCoMo questions given their evidence",
        value: await injected(home, answerable),
        unit: "%",
      },
    ];
  });
}
