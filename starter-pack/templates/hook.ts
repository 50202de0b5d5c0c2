// Tags each interaction whose prompt has one of the words, with the name of this extension.
// To tag what is already stored: brain ext replay my-extension
import type { BrainAPI, Manifest } from "brain";
import { z } from "zod";

// To change them: brain config set settings.my-extension.words '["urgent"]'
const settings = z.object({ words: z.array(z.string()).default(["todo", "fixme"]) });

export const manifest: Manifest = { description: "Tags prompts by their words", settings };

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  brain.hook("onInteraction", ({ interaction }) => {
    const prompt = interaction.prompt.toLowerCase();
    if (!brain.settings.words.some((word) => prompt.includes(word.toLowerCase()))) return;
    const tags = new Set(interaction.metadata?.tags).add(brain.extensionName);
    interaction.metadata = { ...interaction.metadata, tags: [...tags] };
  });
}
