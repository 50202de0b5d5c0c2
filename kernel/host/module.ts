import { z } from "zod";
import { BrainError, type Extension, type Manifest } from "../api/index.ts";
import { describeIssues } from "../validation.ts";

export class SettingsError extends BrainError {}

const manifestSchema = z.object({
  description: z.string().optional(),
  apiVersion: z.literal(1, "this release of brain has API version 1; upgrade brain").optional(),
  settings: z
    .custom<z.ZodType>((value) => typeof Object(value).safeParse === "function", "not a zod schema")
    .optional(),
  needs: z.array(z.string()).optional(),
  critical: z.boolean().optional(),
});

const moduleSchema = z.object({
  default: z.custom<Extension<unknown>>(
    (value) => typeof value === "function",
    'the file must have "export default function (brain) { ... }"',
  ),
  manifest: manifestSchema.default({}),
});

/** Checks what an extension's file exports. */
export function readModule(exports: unknown): { factory: Extension<unknown>; manifest: Manifest } {
  const { default: factory, manifest } = Object(exports);
  const result = moduleSchema.safeParse({ default: factory, manifest });
  if (!result.success) throw new BrainError(describeIssues(result.error));
  return { factory: result.data.default, manifest: result.data.manifest };
}

export function readSettings(name: string, manifest: Manifest, given: unknown): unknown {
  const settings = structuredClone(given ?? {});
  const result = manifest.settings?.safeParse(settings);
  if (!result) return settings;
  if (result.success) return result.data;
  throw new SettingsError(`config.json: ${describeIssues(result.error, ["settings", name])}`);
}
