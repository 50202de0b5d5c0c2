import { isIP } from "node:net";
import { HttpError } from "brain/kit";
import type { Settings } from "./settings.ts";

const MINUTE_MS = 60_000;

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);
}

/** A web page shows itself by its Origin or, if its name was made to point here, by the Host. */
export function checkCaller({ headers }: Request, { host, allowedHosts }: Settings): void {
  const asked = (headers.get("host") ?? "").toLowerCase();
  const name = asked.replace(/:\d+$/, "");
  const isListed = (one: string): boolean => allowedHosts.some((it) => it.toLowerCase() === one);
  const isOwnAddress = !isLoopback(host) && isIP(name.replace(/^\[|\]$/g, "")) !== 0;
  if (!isLoopback(name) && !isOwnAddress && !isListed(name) && !isListed(asked)) {
    throw new HttpError(403, "This Host is not allowed. List it in settings.http.allowedHosts.");
  }
  const origin = headers.get("origin")?.toLowerCase();
  if (origin !== undefined && origin !== `http://${asked}` && origin !== `https://${asked}`) {
    throw new HttpError(403, "Requests from other web pages are not allowed.");
  }
}

/** Counts a request of a caller, and throws when that is one too many for this minute. */
export function rateLimit(perMinute: number): (caller: string) => void {
  const counts = new Map<string, number>();
  let resetAt = 0;
  return (caller) => {
    const now = Date.now();
    if (now >= resetAt) {
      counts.clear();
      resetAt = now + MINUTE_MS;
    }
    const count = (counts.get(caller) ?? 0) + 1;
    counts.set(caller, count);
    if (count <= perMinute) return;
    throw new HttpError(429, `Over ${perMinute} requests a minute. Wait, then try again.`, {
      "Retry-After": String(Math.ceil((resetAt - now) / 1000)),
    });
  };
}
