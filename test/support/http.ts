import { daemon } from "./daemon.ts";

/** A daemon with `http` on a free port. `call("POST /v1/x", body)` sends the token along. */
export async function httpDaemon(sources, { starters = [], settings = {}, ...rest } = {}) {
  const brain = await daemon(sources, {
    starters: ["http", ...starters],
    settings: { ...settings, http: { port: 0, ...settings.http } },
    ...rest,
  });
  const { url } = await brain.json(["http", "url"]);
  const { token } = await brain.json(["http", "token"]);

  function call(route, body, headers) {
    const [method, path] = route.split(" ");
    const isRaw = typeof body === "string" || body instanceof ReadableStream;
    return fetch(url + path, {
      method,
      body: isRaw ? body : JSON.stringify(body),
      headers: { Authorization: `Bearer ${token}`, ...headers },
    });
  }
  async function json(route, body) {
    const response = await call(route, body);
    if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
    return response.json();
  }
  return { brain, url, token, call, json };
}
