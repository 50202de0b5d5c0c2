import { type BrainAPI, count, type Events, type Manifest, UsageError } from "brain";
import { z } from "zod";
import { oneLine, showOnDesktop } from "./desktop.ts";
import { type Notice, Throttle } from "./throttle.ts";

const event = z.enum([
  "training:start",
  "training:complete",
  "training:error",
  "plugin:error",
  "rule:learned",
  "consolidate:complete",
]);
type Event = z.output<typeof event>;

const settings = z.strictObject({
  events: z
    .array(event)
    .default(["training:complete", "training:error", "plugin:error", "rule:learned"]),
  intervalMs: z.int().min(0).max(86_400_000).default(60_000),
});

export const manifest: Manifest = { description: "Shows desktop notices", apiVersion: 1, settings };

/** Each gives nothing when its event is not worth a notice. */
const NOTICES: { [E in Event]: (ctx: Events[E]) => Notice | false } = {
  "training:start": ({ model }) => ({ title: "Training started", message: model ?? "" }),
  "training:complete": ({ duration, adapter }) => {
    const time = duration < 120 ? `${Math.round(duration)} s` : `${Math.round(duration / 60)} min`;
    const message = `It took ${time}.${adapter ? ` Adapter: ${adapter}` : ""}`;
    return { title: "Training finished", message };
  },
  "training:error": ({ error }) => ({ title: "Training failed", message: error }),
  "plugin:error": ({ name, error, quarantined }) =>
    quarantined && { title: "Extension quarantined", message: `${name}: ${error}` },
  "rule:learned": ({ rule, backfill }) => {
    const title = rule.state === "proposed" ? "Rule proposed" : "New rule";
    return !backfill && { title, message: rule.text, forLog: rule.id };
  },
  "consolidate:complete": ({ dryRun, changes }) =>
    !dryRun &&
    changes.length > 0 && {
      title: "Memory consolidated",
      message: count(changes.length, "change"),
    },
};

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  const underway = new Set<Promise<unknown>>();

  async function show({ title, message, forLog = message }: Notice): Promise<string | undefined> {
    const reason = await showOnDesktop(`brain: ${title}`, message);
    if (reason) brain.log.info(`${title}: ${oneLine(forLog)} (not shown: ${reason})`);
    return reason;
  }

  // Not awaited: a slow desktop must not hold up whoever fired the event.
  const throttle = new Throttle(brain.settings.intervalMs, (notice) => {
    const showing = show(notice).finally(() => underway.delete(showing));
    underway.add(showing);
  });

  function watch<E extends Event>(name: E): void {
    brain.hook<Event>(name, (ctx: Events[E]) => {
      const notice = NOTICES[name](ctx);
      if (notice) throttle.offer(notice);
    });
  }
  for (const name of new Set(brain.settings.events)) watch(name);

  // With no daemon, the process ends right after the event.
  brain.onDispose(() => {
    throttle.flush();
    return Promise.all(underway);
  });

  brain.registerCommand(
    "notify",
    async ({ text }, ctx) => {
      if (!text.trim()) throw new UsageError('The notice is empty. Try: brain notify "Hello"');
      const reason = await show({ title: "Notice", message: text });
      if (reason) ctx.warn(`Written to the log instead: ${reason}.`);
      return { shown: !reason, reason: reason ?? null };
    },
    {
      description: "Show a desktop notice",
      input: z.object({ text: z.string() }),
      positional: ["text..."],
      format: () => "",
    },
  );
}
