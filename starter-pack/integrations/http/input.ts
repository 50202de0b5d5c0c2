import { decodeText, messageOf, UsageError } from "brain";
import { asObject, HttpError, type JsonObject } from "brain/kit";
import { z } from "zod";

export function jsonSchemaOf(input: z.ZodObject): z.core.JSONSchema.JSONSchema {
  const { $schema: _, ...schema } = z.toJSONSchema(input, { io: "input", unrepresentable: "any" });
  return schema;
}

export function check<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const lines = result.error.issues.map(({ path, message }) =>
    [path.join("."), message].filter(Boolean).join(": "),
  );
  throw new UsageError(lines.join("; "));
}

export async function readJson(request: Request): Promise<unknown> {
  const bytes = await request.bytes();
  if (bytes.length === 0) return {};
  try {
    return JSON.parse(decodeText(bytes, "the body"));
  } catch (error) {
    throw new HttpError(400, `The body is not JSON: ${messageOf(error)}`);
  }
}

/** What does not fit its type stays text, for the schema to refuse. */
function typed(text: string, type: unknown): unknown {
  if (type === "boolean" && /^(|true|false|1|0)$/.test(text)) return !/false|0/.test(text);
  const isNumeric = (type === "number" || type === "integer") && text.trim() !== "";
  return isNumeric && !Number.isNaN(Number(text)) ? Number(text) : text;
}

function readQuery(request: Request, input: z.ZodObject): JsonObject {
  const { searchParams } = new URL(request.url);
  const fields = asObject(jsonSchemaOf(input).properties);
  const entries = [...new Set(searchParams.keys())].map((key) => {
    const { type, items } = asObject(fields[key]);
    const all = searchParams.getAll(key);
    if (type === "array") return [key, all.map((text) => typed(text, asObject(items).type))];
    return [key, typed(all.at(-1) ?? "", type)];
  });
  return Object.fromEntries(entries);
}

/** A request's query or body. A field that `input` lacks is refused: it may be a mistyped filter. */
export async function readInput(request: Request, input: z.ZodObject): Promise<JsonObject> {
  const hasBody = request.method !== "GET" && request.method !== "HEAD";
  const body = hasBody ? check(z.looseObject({}), await readJson(request)) : {};
  const given = { ...readQuery(request, input), ...body };
  const fields = Object.keys(input.shape);
  const unknown = Object.keys(given).find((key) => !fields.includes(key));
  if (unknown === undefined || input.def.catchall) return given;
  throw new UsageError(
    `There is no field "${unknown}". There are: ${fields.join(", ") || "none"}.`,
  );
}
