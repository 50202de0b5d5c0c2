import type { BrainAPI, ExtensionInfo } from "brain";
import type { Route } from "./route.ts";

type Sample = [labels: string, value: number];

function label(name: string, value: string | number): string {
  return `{${name}="${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"}`;
}

function metric(name: string, help: string, samples: Sample[]): string {
  const type = name.endsWith("_total") ? "counter" : "gauge";
  const lines = samples.map(([labels, value]) => `${name}${labels} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

/** Prometheus's text format. `answers` counts the responses by status. */
export function metricsRoute(
  brain: Pick<BrainAPI, "storage" | "extensions">,
  answers: ReadonlyMap<number, number>,
): Route {
  async function storeMetrics(): Promise<string[]> {
    // The other figures matter most when storage is down.
    const stats = await brain.storage.getStats().catch(() => undefined);
    const up = metric("brain_storage_up", "Whether storage answers.", [["", stats ? 1 : 0]]);
    if (!stats) return [up];
    const sources = Object.entries(stats.sources).map(
      ([source, stored]): Sample => [label("source", source), stored],
    );
    return [
      up,
      metric("brain_interactions", "Stored interactions.", sources),
      metric("brain_memories", "Stored memories.", [["", stats.memories]]),
    ];
  }

  function daemonMetrics(): string[] {
    const enabled = brain.extensions.list().filter(({ state }) => state !== "disabled");
    const each = (name: string, help: string, value: (one: ExtensionInfo) => number): string =>
      metric(
        `brain_extension_${name}`,
        help,
        enabled.map((one) => [label("extension", one.name), value(one)]),
      );
    const responses = [...answers].map(([status, sent]): Sample => [label("status", status), sent]);
    return [
      each("up", "Whether it is active.", ({ state }) => Number(state === "active")),
      each("calls_total", "Calls of its handlers.", ({ calls }) => calls),
      each("errors_total", "Errors of its handlers.", ({ errors }) => errors),
      each("p95_seconds", "The 95th percentile of its recent calls.", ({ p95Ms }) => p95Ms / 1000),
      metric("brain_http_responses_total", "Responses sent.", responses),
      metric("process_resident_memory_bytes", "Resident memory.", [
        ["", process.memoryUsage.rss()],
      ]),
    ];
  }

  return {
    method: "GET",
    path: "/metrics",
    description: "Metrics for Prometheus",
    handler: async () =>
      new Response([...(await storeMetrics()), ...daemonMetrics()].join(""), {
        headers: { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" },
      }),
  };
}
