import type { BrainAPI } from "brain";
import { HttpError, type HttpMethod } from "brain/kit";
import { readInput } from "./input.ts";
import type { Route } from "./route.ts";

/** The usual way to write some commands. A part of the path fills the input field of its name. */
const RESOURCES: [method: HttpMethod, path: string, command: string][] = [
  ["GET", "/v1/recall", "recall"],
  ["POST", "/v1/recall", "recall"],
  ["GET", "/v1/context", "context"],
  ["POST", "/v1/context", "context"],
  ["POST", "/v1/memories", "remember"],
  ["GET", "/v1/memories/:id", "show"],
  ["GET", "/v1/rules", "rules"],
  ["POST", "/v1/rules", "rules add"],
  ["PATCH", "/v1/rules/:id", "rules edit"],
  ["POST", "/v1/rules/:id/accept", "rules accept"],
  ["POST", "/v1/rules/:id/reject", "rules reject"],
];

/** A route for each command that opts in, as the commands are now. */
export function commandRoutes({ commands }: Pick<BrainAPI, "commands">): Route[] {
  const offered = commands.list().filter(({ http }) => http);
  const generic = offered.map(({ name }) => {
    const path = `/v1/commands/${name.split(" ").map(encodeURIComponent).join("/")}`;
    return ["POST", path, name] as const;
  });

  const routes = [...RESOURCES, ...generic].flatMap(([method, path, name]): Route[] => {
    const { input, description } = offered.find((command) => command.name === name) ?? {};
    if (!input) return [];
    const handler: Route["handler"] = async (request, params) => {
      const given = { ...(await readInput(request, input)), ...params };
      return (await commands.run(name, given, { signal: request.signal })).result;
    };
    return [{ method, path, description, input, handler }];
  });

  if (!offered.some(({ name }) => name === "forget")) return routes;
  const forget: Route = {
    method: "DELETE",
    path: "/v1/memories/:id",
    description: "Erase a memory or an interaction for good",
    async handler({ url }, { id }) {
      // A caller who adds `?dryRun` must not find the record gone.
      if (new URL(url).search) throw new HttpError(400, "For options, use /v1/commands/forget.");
      return (await commands.run("forget", { ids: [id] })).result;
    },
  };
  return [...routes, forget];
}
