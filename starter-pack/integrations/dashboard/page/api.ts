import { Shared } from "./shared.ts";

const KEY = "brain.token";
export const token = new Shared(localStorage.getItem(KEY));

function keepToken(value: string | null): void {
  if (value) localStorage.setItem(KEY, value);
  else localStorage.removeItem(KEY);
  token.set(value);
}

// Signing in or out in one tab holds for the others.
addEventListener("storage", () => token.set(localStorage.getItem(KEY)));

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A POST if there is a `body`. Throws the server's own explanation of a refusal. */
export async function send(path: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const used = token.value;
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    headers: {
      "Content-Type": "application/json",
      ...(used && { Authorization: `Bearer ${used}` }),
    },
    body: body && JSON.stringify(body),
    signal,
  }).catch(() => {
    throw new Error('The daemon does not answer. Start it with "brain daemon start".');
  });
  if (response.ok) return response;
  const isSignedOut = response.status === 401 && path !== "/v1/sessions" && used === token.value;
  if (isSignedOut) keepToken(null);
  const problem: { detail?: string } = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The daemon answered ${response.status}.`);
}

export async function call<T>(path: string, body?: object, signal?: AbortSignal): Promise<T> {
  return (await send(path, body, signal)).json();
}

export const commandPath = (name: string): string => `/v1/commands/${name.replaceAll(" ", "/")}`;

/** Trades the ticket in the address, if there is one, for a token. */
export async function signIn(): Promise<void> {
  const ticket = new URLSearchParams(location.hash.slice(1)).get("ticket");
  if (!ticket) return;
  location.replace("#/search");
  try {
    keepToken((await call<{ token: string }>("/v1/sessions", { ticket })).token);
  } catch {
    // The ticket is spent. An earlier token may still hold; else the page says how to sign in.
  }
}
