// The schema in `check.ts` takes 20 µs for an interaction, and runs again after each handler that
// changes one. Nearly all are in their stored form already, which these functions see in 2 µs.
import { type Interaction, LIMITS, toTimestamp } from "../api/index.ts";

const NOT_PLAIN = Symbol();

/** A copy of what JSON would leave as it is, but for `undefined` fields. */
function copyOf(value: unknown, depth: number): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (typeof value === "number") return Number.isFinite(value) ? value : NOT_PLAIN;
  if (typeof value !== "object" || depth > LIMITS.metadataDepth) return NOT_PLAIN;
  if (Array.isArray(value)) {
    const items = [...value].map((item) => copyOf(item, depth + 1));
    return items.includes(NOT_PLAIN) ? NOT_PLAIN : items;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return NOT_PLAIN;
  const copy: Record<string, unknown> = {};
  for (const key in value) {
    const field: unknown = Reflect.get(value, key);
    if (field === undefined) continue;
    const copied = key === "__proto__" ? NOT_PLAIN : copyOf(field, depth + 1);
    if (copied === NOT_PLAIN) return NOT_PLAIN;
    copy[key] = copied;
  }
  return copy;
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value.length <= LIMITS.textLength && value.isWellFormed();
}

function isName(value: unknown): value is string {
  // A character has at most three bytes. The schema measures the few names that are longer.
  const short = isText(value) && value.length <= LIMITS.idBytes / 3;
  return short && value !== "" && !value.includes("\0");
}

function isMetadata(value: unknown): value is NonNullable<Interaction["metadata"]> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  if (!("tags" in value)) return true;
  return Array.isArray(value.tags) && value.tags.every((tag) => typeof tag === "string");
}

/** A copy of an interaction that needs no conversion and no cut. Else nothing. */
export function plainInteraction(input: unknown): Interaction | undefined {
  const fields: Partial<Record<keyof Interaction, unknown>> = Object(input);
  const { id, source, timestamp, prompt, response, sessionId, project } = fields;
  const { context, promoted, surpriseScore } = fields;
  const metadata = fields.metadata === undefined ? undefined : copyOf(fields.metadata, 1);
  const plain =
    isName(id) &&
    isName(source) &&
    typeof timestamp === "number" &&
    toTimestamp(timestamp) === timestamp &&
    isText(prompt) &&
    isText(response) &&
    (context === undefined || (isText(context) && context !== "")) &&
    (sessionId === undefined || isName(sessionId)) &&
    (project === undefined || isName(project)) &&
    (promoted === undefined || typeof promoted === "boolean") &&
    (surpriseScore === undefined ||
      (typeof surpriseScore === "number" && Number.isFinite(surpriseScore))) &&
    (metadata === undefined || isMetadata(metadata));
  if (!plain) return undefined;
  return {
    id,
    source,
    timestamp,
    prompt,
    response,
    context,
    sessionId,
    project,
    promoted,
    surpriseScore,
    metadata,
  };
}
