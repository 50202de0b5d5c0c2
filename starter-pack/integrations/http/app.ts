import { count, type Logger } from "brain";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { openApiDocument } from "./openapi.ts";
import { problem, problemOf } from "./problem.ts";
import type { Route } from "./route.ts";

export type App = Hono<{ Bindings: { signedIn: boolean } }>;

function refuseStranger(): Response {
  const detail = 'Send "Authorization: Bearer TOKEN". "brain http token" prints it.';
  return problem(401, detail, { "WWW-Authenticate": "Bearer" });
}

/** A router over the routes as they are now. Hono cannot take a route back, so it is made anew. */
export function createApp(given: Route[], maxSize: number, log: Logger): App {
  const routes: Route[] = [
    ...given,
    {
      method: "GET",
      path: "/v1/openapi.json",
      description: "This document",
      handler: () => openApiDocument(routes),
    },
  ];
  const limit = bodyLimit({
    maxSize,
    onError: () => problem(413, `A body has at most ${count(maxSize, "byte")}. Send it in parts.`),
  });

  const app: App = new Hono({ strict: false });
  for (const { method, path, handler, public: open } of routes) {
    app.on(
      method,
      path.replace(/(.)\/$/, "$1"),
      async (c, next) => (open || c.env.signedIn ? next() : refuseStranger()),
      limit,
      async (c) => {
        try {
          const result = await handler(c.req.raw, c.req.param());
          return result instanceof Response ? result : Response.json(result ?? null);
        } catch (error) {
          return problemOf(error, c.req.raw, log);
        }
      },
    );
  }
  app.onError((error, c) => problemOf(error, c.req.raw, log));
  app.notFound(({ env, req }) => {
    // A stranger does not learn which routes there are.
    if (!env.signedIn) return refuseStranger();
    const has = (method: string): boolean => app.router.match(method, req.path)[0].length > 0;
    const allowed = ["GET", "POST", "PUT", "PATCH", "DELETE"].filter(has).join(", ");
    if (allowed) return problem(405, `This route takes ${allowed}.`, { Allow: allowed });
    return problem(404, "There is no such route, or its extension is off. See /v1/openapi.json.");
  });
  return app;
}
