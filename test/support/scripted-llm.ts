import { onTestFinished } from "vitest";

function bodyOf(api, { text, cutOff, model = "served-model", usage = [20, 5] }) {
  const [input, output] = usage ?? [];
  if (api === "anthropic") {
    return {
      type: "message",
      model,
      content: [{ type: "text", text }],
      stop_reason: cutOff ? "max_tokens" : "end_turn",
      usage: { input_tokens: input ?? 0, output_tokens: output ?? 0 },
    };
  }
  const message = { role: "assistant", content: text };
  return {
    model,
    choices: [{ message, finish_reason: cutOff ? "length" : "stop" }],
    usage: usage && { prompt_tokens: input, completion_tokens: output },
  };
}

/** An error in the shape that both APIs use. */
export function httpError(status, message, headers) {
  return () =>
    Response.json({ type: "error", error: { type: "error", message } }, { status, headers });
}

export const silence = () => new Promise(() => {});

/**
 * A model on loopback that follows a script, whose last step repeats. A step is a text, an object
 * for `bodyOf`, a `Response`, or a function from the request to one of those.
 */
export function scriptedLlm(script, { api = "openai", name = "local", ...rest } = {}) {
  const requests = [];
  const listings = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(incoming) {
      const { pathname } = new URL(incoming.url);
      const headers = incoming.headers.toJSON();
      if (pathname === "/v1/models") {
        listings.push({ headers });
        return Response.json({ data: [{ id: "asked-model" }] });
      }
      const path = api === "anthropic" ? "/v1/messages" : "/v1/chat/completions";
      if (pathname !== path) return new Response("Not here", { status: 404 });
      const request = { headers, body: await incoming.json(), at: Date.now() };
      const step = script[Math.min(requests.push(request), script.length) - 1];
      const reply = typeof step === "function" ? await step(request) : step;
      if (reply instanceof Response) return reply;
      return Response.json(bodyOf(api, typeof reply === "string" ? { text: reply } : reply));
    },
  });
  const stop = () => void server.stop(true);
  onTestFinished(stop);
  const baseUrl = `http://127.0.0.1:${server.port}/v1`;
  const provider = { name, api, baseUrl, model: "asked-model", ...rest };
  return { provider, requests, listings, stop };
}
