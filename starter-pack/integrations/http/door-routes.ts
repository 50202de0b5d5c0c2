import type { BrainAPI } from "brain";
import { HttpError } from "brain/kit";
import { z } from "zod";
import { check, readInput } from "./input.ts";
import type { Route } from "./route.ts";
import type { Tokens } from "./tokens.ts";

const session = z.object({ ticket: z.string() });

/** The health check, a browser's sign-in, and MCP. */
export function doorRoutes(brain: Pick<BrainAPI, "use">, tokens: Tokens): Route[] {
  async function signIn(request: Request): Promise<{ token: string }> {
    const token = tokens.redeem(check(session, await readInput(request, session)).ticket);
    if (token) return { token };
    throw new HttpError(401, "This link was used, or is over a minute old. Ask for a new one.");
  }

  function mcp(request: Request): Promise<Response> {
    const endpoint = brain.use("mcp", { optional: true });
    if (!endpoint) throw new HttpError(404, 'MCP is off. Run "brain ext enable mcp".');
    return endpoint.fetch(request);
  }

  return [
    {
      method: "GET",
      path: "/health",
      description: "Answer if the daemon is up",
      public: true,
      handler: () => ({ status: "ok" }),
    },
    {
      method: "POST",
      path: "/v1/sessions",
      description: "Trade a ticket for a browser's token",
      public: true,
      input: session,
      handler: signIn,
    },
    ...(["POST", "GET", "DELETE"] as const).map((method) => ({
      method,
      path: "/mcp",
      description: "MCP over streamable HTTP",
      handler: mcp,
    })),
  ];
}
