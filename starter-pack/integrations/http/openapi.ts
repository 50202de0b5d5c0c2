import { jsonSchemaOf } from "./input.ts";
import type { Route } from "./route.ts";

const PARAMETER = /:(\w+)(\{[^}]*\})?\??/g;
const TEXT = { type: "string" };

const COMPONENTS = {
  securitySchemes: { token: { type: "http", scheme: "bearer" } },
  responses: {
    Problem: {
      description: "What failed, and what to do",
      content: {
        "application/problem+json": {
          schema: {
            type: "object",
            properties: { type: TEXT, title: TEXT, status: { type: "integer" }, detail: TEXT },
          },
        },
      },
    },
  },
};

function operationOf({ method, path, input, description, public: open }: Route): object {
  const inPath = [...path.matchAll(PARAMETER)].map(([, name]) => name);
  const schema = input && jsonSchemaOf(input);
  const fields = Object.entries(schema?.properties ?? {}).filter(([key]) => !inPath.includes(key));
  const required = schema?.required?.filter((key) => !inPath.includes(key)) ?? [];
  const inQuery = method === "GET" ? fields : [];
  const body = { ...schema, properties: Object.fromEntries(fields), required };
  return {
    operationId: `${method.toLowerCase()}${path.replace(/\W+/g, "_")}`,
    summary: description,
    security: open ? [] : undefined,
    parameters: [
      ...inPath.map((name) => ({ name, in: "path", required: true, schema: TEXT })),
      ...inQuery.map(([name, schema]) => ({
        name,
        in: "query",
        required: required.includes(name),
        schema,
      })),
    ],
    requestBody:
      schema && method !== "GET"
        ? { content: { "application/json": { schema: body } } }
        : undefined,
    responses: {
      200: { description: "Done" },
      default: { $ref: "#/components/responses/Problem" },
    },
  };
}

export function openApiDocument(routes: Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = route.path.replace(PARAMETER, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "brain", version: "1" },
    security: [{ token: [] }],
    paths,
    components: COMPONENTS,
  };
}
