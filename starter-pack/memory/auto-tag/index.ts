import { type BrainAPI, type Manifest, messageOf } from "brain";
import { z } from "zod";
import { createTagger } from "./tagger.ts";
import { VOCABULARY } from "./vocabulary.ts";

function compile(sources: string | string[], ctx: z.RefinementCtx): RegExp[] {
  return [sources].flat().flatMap((source) => {
    try {
      return [new RegExp(source, "im")];
    } catch (error) {
      ctx.addIssue({ code: "custom", message: `cannot use /${source}/: ${messageOf(error)}` });
      return [];
    }
  });
}

const pattern = z.string().min(1, "an empty pattern would tag everything");
const patterns = z.union([pattern, z.array(pattern)], {
  error: "expected a regular expression as text, or a list of them",
});

const settings = z.strictObject({
  /** Regular expressions by tag, tried on the prompt and on each file and command. */
  patterns: z.record(z.string().min(1), patterns.transform(compile)).default({}),
  /** Built-in tags never to give. */
  ignore: z.array(z.string()).default([]),
});

export const manifest: Manifest = {
  description: "Tags languages, frameworks and kinds of work",
  apiVersion: 1,
  settings,
};

// After the user's own taggers, which may overwrite `tags`.
const PRIORITY = 1000;

function textsIn(list: unknown): string[] {
  return Array.isArray(list) ? list.filter((item): item is string => typeof item === "string") : [];
}

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  const { patterns, ignore } = brain.settings;
  const ownPatterns = Object.entries(patterns);
  const wanted = Object.entries(VOCABULARY).filter(([tag]) => !ignore.includes(tag));
  const tagsOf = createTagger(Object.fromEntries(wanted));

  brain.hook(
    "onInteraction",
    ({ interaction }) => {
      const { prompt, metadata } = interaction;
      const files = textsIn(metadata?.files);
      const commands = textsIn(metadata?.commands);
      const found = tagsOf({ prompt, files, commands });
      for (const [tag, expressions] of ownPatterns) {
        const fits = (text: string): boolean => expressions.some((regex) => regex.test(text));
        if (fits(prompt) || files.some(fits) || commands.some(fits)) found.add(tag);
      }
      if (found.size === 0) return;
      const tags = [...new Set([...textsIn(metadata?.tags), ...found])];
      interaction.metadata = { ...metadata, tags };
    },
    { priority: PRIORITY },
  );
}
