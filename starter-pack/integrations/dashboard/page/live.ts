import { send } from "./api.ts";
import { strings } from "./format.ts";
import { Shared } from "./shared.ts";

export interface FeedEntry {
  key: number;
  event: string;
  summary: Record<string, unknown>;
  timestamp: number;
  /** How many of these came in a row. */
  times: number;
}

const FEED_LENGTH = 100;
const RETRY_MS = 2000;
const REFRESH_MS = 1000;
/** Each refresh counts the store, which a running harvest should not have to wait for often. */
const BUSY_REFRESH_MS = 5000;
/** A browser gives a server six connections, so tabs that nobody looks at must let go of theirs. */
const HIDDEN_MS = 60_000;

export const connected = new Shared(true);
export const feed = new Shared<FeedEntry[]>([]);
/** Rises when what is on screen may be out of date. */
export const revision = new Shared(0);

export function refresh(): void {
  revision.set(revision.value + 1);
}

let isRefreshDue = false;
let lastRefreshAt = 0;

function refreshSoon(): void {
  // A hidden tab catches up when it is shown.
  if (isRefreshDue || document.hidden) return;
  isRefreshDue = true;
  const isBusy = Date.now() - lastRefreshAt < REFRESH_MS;
  setTimeout(
    () => {
      isRefreshDue = false;
      lastRefreshAt = Date.now();
      refresh();
    },
    isBusy ? BUSY_REFRESH_MS : REFRESH_MS,
  );
}

function note(event: string, summary: FeedEntry["summary"]): void {
  if (event === "memory:forgotten") {
    const gone = new Set<unknown>(strings(summary.ids));
    feed.set(feed.value.filter((entry) => !gone.has(entry.summary.id)));
  }
  const [last, ...older] = feed.value;
  const timestamp = Date.now();
  // A harvest brings thousands, which would push all else out of the feed.
  const isBurst =
    last?.event === event &&
    !event.startsWith("plugin:") &&
    last.summary.source === summary.source &&
    timestamp - last.timestamp < 1000;
  const entry = { key: (last?.key ?? 0) + 1, event, summary, timestamp, times: 1 };
  if (isBurst) feed.set([{ ...entry, key: last.key, times: last.times + 1 }, ...older]);
  else feed.set([entry, ...feed.value].slice(0, FEED_LENGTH));
  if (event !== "instant:inject") refreshSoon();
}

/** `EventSource` cannot send a token, so the stream is read by hand. */
async function readEvents(response: Response): Promise<void> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
    const blocks = (rest + piece.value).split("\n\n");
    rest = blocks.pop() ?? "";
    for (const block of blocks) {
      const event = /^event: ?(.+)$/m.exec(block)?.[1];
      const data = /^data: ?(.+)$/m.exec(block)?.[1];
      if (event && data) note(event, JSON.parse(data));
    }
  }
}

async function follow(signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      const response = await send("/v1/events", undefined, signal);
      if (!connected.value) refresh();
      connected.set(true);
      await readEvents(response);
    } catch {
      // However the stream ended, the page shows that it is offline and tries again.
    }
    if (signal.aborted) return;
    connected.set(false);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Follows the daemon's events until the returned function is called. */
export function goLive(): () => void {
  let stream = new AbortController();
  let letGo: ReturnType<typeof setTimeout> | undefined;

  function onVisibility(): void {
    clearTimeout(letGo);
    if (document.hidden) {
      letGo = setTimeout(() => stream.abort(), HIDDEN_MS);
      return;
    }
    refresh();
    if (!stream.signal.aborted) return;
    stream = new AbortController();
    void follow(stream.signal);
  }

  void follow(stream.signal);
  if (document.hidden) onVisibility();
  document.addEventListener("visibilitychange", onVisibility);
  return () => {
    document.removeEventListener("visibilitychange", onVisibility);
    clearTimeout(letGo);
    stream.abort();
  };
}
