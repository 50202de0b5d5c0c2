import { type BrainAPI, HookEvent } from "brain";
import { HttpError } from "brain/kit";
import { z } from "zod";
import { check, readInput } from "./input.ts";
import type { Route } from "./route.ts";
import type { Settings } from "./settings.ts";

const BUILT_IN = new Set<string>(Object.values(HookEvent));

const input = z.object({
  event_type: z.string().min(1).describe("An event that settings.http.events lists"),
  payload: z.looseObject({}).default({}).describe("What its handlers get"),
});

/** Handlers trust the context of a built-in event, so a wildcard lets none of those in. */
function allows(pattern: string, event: string): boolean {
  if (!pattern.endsWith("*")) return pattern === event;
  return event.startsWith(pattern.slice(0, -1)) && !BUILT_IN.has(event);
}

export function postedEvents(brain: BrainAPI<Settings>): Route {
  return {
    method: "POST",
    path: "/v1/extensions/events",
    description: "Emit an event, and answer once its handlers have run",
    input,
    async handler(request) {
      const { event_type: event, payload } = check(input, await readInput(request, input));
      if (!brain.settings.events.some((pattern) => allows(pattern, event))) {
        throw new HttpError(403, `The event "${event}" is not listed in settings.http.events.`);
      }
      await brain.emit(event, payload);
      return { event_type: event };
    },
  };
}
