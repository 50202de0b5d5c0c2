import type { BrainAPI, Manifest } from "brain";
import type { Redaction } from "brain/kit";
import { z } from "zod";
import { recordRedactor } from "./records.ts";
import { redactText } from "./text.ts";

const settings = z.strictObject({
  /** Regular expressions for more secrets. A group named `secret` narrows what is removed. */
  patterns: z.array(z.string()).default([]),
});

export const manifest: Manifest = {
  description: "Removes secrets before anything is stored",
  apiVersion: 1,
  critical: true,
  settings,
};

// Also ahead of other critical extensions.
const FIRST = { priority: -1000 };

async function createRedaction(patterns: string[]): Promise<Redaction> {
  if (patterns.length === 0) return { text: redactText };
  const { ownPatterns } = await import("./patterns.ts");
  const redactOwn = ownPatterns(patterns);
  return { text: (text) => redactOwn(redactText(text)) };
}

export default async function (brain: BrainAPI<z.output<typeof settings>>): Promise<void> {
  const redaction = await createRedaction(brain.settings.patterns);
  const records = recordRedactor(redaction.text);
  brain.hook("harvester:newData", (ctx) => records.interaction(ctx.interaction), FIRST);
  brain.hook("memory:beforeStore", (ctx) => records.memory(ctx.memory), FIRST);
  brain.provide("redact", redaction);
  brain.provide("logFilter", redaction.text);
}
