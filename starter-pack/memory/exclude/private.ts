import { withoutPrivate } from "brain/kit";

const HINT = /<\/?private/i;

function strip(value: unknown): unknown {
  if (typeof value === "string") return withoutPrivate(value);
  if (Array.isArray(value)) return value.map(strip);
  if (typeof value !== "object" || value === null) return value;
  return stripFields(value);
}

function stripFields(fields: object): Record<string, unknown> {
  const entries = Object.entries(fields);
  return Object.fromEntries(entries.map(([key, value]) => [withoutPrivate(key), strip(value)]));
}

/** Takes private passages out of every key and text in metadata, at any depth. */
export function metadataWithoutPrivate(metadata: Record<string, unknown>): Record<string, unknown> {
  return HINT.test(JSON.stringify(metadata)) ? stripFields(metadata) : metadata;
}
