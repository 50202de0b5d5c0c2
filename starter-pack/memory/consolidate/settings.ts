import { z } from "zod";

const FORMS =
  'expected "permanent", "session", "ttl:7d" (or m, h, w), "max:100", or a list of them';

const limit = z.string().regex(/^(?:permanent|session|ttl:[1-9]\d*[mhdw]|max:[1-9]\d*)$/, FORMS);
const policy = z.union([limit, z.array(limit)], { error: FORMS });
const byKind = z
  .record(z.string(), policy)
  .refine((kinds) => !kinds.interaction, 'interactions stay until "brain forget --before 1y"')
  .refine((kinds) => !kinds.rule, 'rules stay until "brain rules reject" or "brain forget"');

export const settings = z.strictObject({
  schedule: z.string().default("30 3 * * *").describe("When to run, as a cron expression"),
  retention: z
    .preprocess(
      (value) => (typeof value === "string" || Array.isArray(value) ? { "*": value } : value),
      byKind,
    )
    .default({})
    .describe('How long memories are kept, by kind. "*" is every kind that is not named.'),
});

export type Settings = z.output<typeof settings>;
