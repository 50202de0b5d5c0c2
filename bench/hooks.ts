import { fileURLToPath } from "node:url";
import { z } from "zod";
import { type Figure, percentile } from "./figures.ts";
import { withHome } from "./home.ts";

const CALLS = 50_000;
const ROUNDS = 7;
const HOOKABLE = fileURLToPath(import.meta.resolve("hookable"));

/** `time BUS KIND HANDLERS` prints the microseconds that one handler call takes, emit included. */
const SUBJECT = `
import { createHooks } from ${JSON.stringify(HOOKABLE)};
const kinds = { sync: (ctx) => { ctx.calls++; }, async: async (ctx) => { ctx.calls++; } };
export default function (brain) {
  const hookable = createHooks();
  const buses = {
    brain: { hook: brain.hook, emit: brain.emit },
    hookable: { hook: hookable.hook, emit: hookable.callHook },
  };
  brain.registerCommand("time", async ([bus, kind, handlers]) => {
    const { hook, emit } = buses[bus];
    const removers = Array.from({ length: Number(handlers) }, () => hook("tick", kinds[kind]));
    const rounds = [];
    for (let round = 0; round < ${ROUNDS}; round++) {
      const ctx = { calls: 0 };
      const startedAt = performance.now();
      for (let emits = ${CALLS} / removers.length; emits > 0; emits--) await emit("tick", ctx);
      rounds.push(((performance.now() - startedAt) * 1000) / ${CALLS});
      if (ctx.calls !== ${CALLS}) throw new Error(ctx.calls + " handlers ran");
    }
    for (const remove of removers) remove();
    return JSON.stringify(rounds);
  });
}`;

/** A user's compiled extension emits to its own handlers, in a real daemon with all guards on. */
export function measure(): Promise<Figure[]> {
  return withHome({ extensions: ["subject"] }, async (home) => {
    home.save("subject", SUBJECT);
    await home.run("daemon", "start");
    const figures: Figure[] = [];
    for (const kind of ["sync", "async"]) {
      for (const handlers of ["10", "1"]) {
        for (const bus of ["brain", "hookable"]) {
          const printed = await home.run("time", bus, kind, handlers);
          const value = percentile(z.array(z.number()).parse(JSON.parse(printed)), 50);
          const name = `${kind} handler, ${handlers} an event, ${bus}`;
          figures.push({ name, value, unit: "µs", atMost: bus === "brain" ? 5 : undefined });
        }
      }
    }
    return figures;
  });
}
