import type { BrainAPI } from "brain";
import { asObject, asText, type JsonObject } from "brain/kit";
import type { Route } from "./route.ts";
import type { Settings } from "./settings.ts";

const EVENTS = [
  "afterResponse",
  "selection:promote",
  "instant:inject",
  "memory:stored",
  "memory:forgotten",
  "rule:learned",
  "consolidate:complete",
  "training:start",
  "training:complete",
  "training:error",
  "plugin:loaded",
  "plugin:unloaded",
  "plugin:error",
];
const HEARTBEAT_MS = 15_000;
/** A reader who is this many events behind misses the next ones. */
const BACKLOG = 1000;
const PREVIEW_LENGTH = 120;

/** A record shrinks to its id, its place and its first words. */
function summary(context: unknown): JsonObject {
  const { interaction, memory, rule, block: _, ...rest } = asObject(context);
  if (!(interaction ?? memory ?? rule)) return rest;
  const { id, kind, source, project, timestamp, ...texts } = asObject(
    interaction ?? memory ?? rule,
  );
  const text = asText(texts.prompt ?? texts.content ?? texts.text) ?? "";
  const preview = text.slice(0, PREVIEW_LENGTH).toWellFormed();
  return { id, kind: kind ?? "interaction", source, project, timestamp, preview, ...rest };
}

/** Server-sent events. It hooks the bus only while somebody listens. */
export class EventStream {
  private readonly readers = new Set<ReadableStreamDefaultController<string>>();
  private stops: (() => void)[] = [];

  readonly route: Route = {
    method: "GET",
    path: "/v1/events",
    description: "Follow what happens, as server-sent events",
    handler: () => new Response(this.open(), { headers: { "Content-Type": "text/event-stream" } }),
  };

  constructor(private readonly brain: BrainAPI<Settings>) {}

  closeAll(): void {
    for (const reader of this.readers) {
      reader.close();
      this.remove(reader);
    }
  }

  private open(): ReadableStream<string> {
    let reader: ReadableStreamDefaultController<string>;
    const start = (controller: typeof reader): void => {
      reader = controller;
      if (this.readers.size === 0) this.listen();
      this.readers.add(reader);
      reader.enqueue(": connected\n\n");
    };
    const cancel = (): void => this.remove(reader);
    return new ReadableStream({ start, cancel }, { highWaterMark: BACKLOG });
  }

  private remove(reader: ReadableStreamDefaultController<string>): void {
    this.readers.delete(reader);
    if (this.readers.size === 0) for (const stop of this.stops.splice(0)) stop();
  }

  private listen(): void {
    const whole = this.brain.settings.stream;
    this.stops = [...new Set([...EVENTS, ...whole])].map((event) =>
      this.brain.hook(event, (context: unknown) => {
        const data = JSON.stringify(whole.includes(event) ? context : summary(context));
        this.send(`event: ${event}\ndata: ${data ?? "null"}\n\n`);
      }),
    );
    const heartbeat = setInterval(() => this.send(":\n\n"), HEARTBEAT_MS);
    this.stops.push(() => clearInterval(heartbeat));
  }

  private send(message: string): void {
    for (const reader of this.readers) if ((reader.desiredSize ?? 0) > 0) reader.enqueue(message);
  }
}
