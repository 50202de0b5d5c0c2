import type { VNode } from "preact";
import { amount, shorten } from "../format.ts";
import { type FeedEntry, feed } from "../live.ts";
import { Card } from "../parts/basics.tsx";
import { Empty } from "../parts/states.tsx";
import { href } from "../route.ts";
import { useShared } from "../shared.ts";

const SUMMARY_LENGTH = 200;
const NAMES = ["name", "kind", "source", "project", "preview", "model", "adapter", "error"];

function describe({ summary }: FeedEntry): string {
  const parts = Object.entries(summary).flatMap(([field, value]) => {
    if (field === "kind" && value === "interaction") return [];
    if (Array.isArray(value)) return `${field}: ${value.length}`;
    if (typeof value === "number" && field !== "timestamp") return `${field}: ${amount(value)}`;
    return NAMES.includes(field) && typeof value === "string" ? value : [];
  });
  return shorten(parts.join(" · "), SUMMARY_LENGTH);
}

function Entry({ entry }: { entry: FeedEntry }): VNode {
  const { event, summary, timestamp, times } = entry;
  const text = describe(entry);
  return (
    <li>
      <code class={event.endsWith(":error") ? "bad" : undefined}>{event}</code>
      {times > 1 && <span class="badge">×{amount(times)}</span>}
      <time class="muted">{new Date(timestamp).toLocaleTimeString()}</time>
      <p class="muted">
        {typeof summary.id === "string" ? (
          <a href={href("search", { open: summary.id })}>{text || summary.id}</a>
        ) : (
          text
        )}
      </p>
    </li>
  );
}

export function Feed(): VNode {
  const entries = useShared(feed);
  return (
    <Card title="Live events">
      {entries.length === 0 ? (
        <Empty title="Listening">New conversations, rules and reloads appear as they happen.</Empty>
      ) : (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the list scrolls by keyboard too
        <ul class="lines feed" tabIndex={0}>
          {entries.map((entry) => (
            <Entry key={entry.key} entry={entry} />
          ))}
        </ul>
      )}
    </Card>
  );
}
