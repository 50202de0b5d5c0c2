import { describe, expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { llmBrain } from "../../../support/llm.ts";
import { httpError, scriptedLlm, silence } from "../../../support/scripted-llm.ts";

const prompt = "Is it urgent?";
const schema = z.object({ urgent: z.boolean() });
const KEY = "quiet-harbour-lantern-41";
const NOW = { "retry-after": "0" };

describe.each(["openai", "anthropic"])("%s", (api) => {
  async function setUp(script, settings, provider) {
    const server = scriptedLlm(script, { api, ...provider });
    return { ...server, ...(await llmBrain(server, settings)) };
  }

  test("an answer names the model that gave it, and its tokens", async () => {
    const { llm, requests } = await setUp(["Yes."]);
    expect(await llm.complete({ prompt, system: "Be brief.", maxTokens: 50 })).toEqual({
      text: "Yes.",
      provider: "local",
      model: "served-model",
      usage: { inputTokens: 20, outputTokens: 5 },
    });
    expect(requests[0].body).toMatchObject({ model: "asked-model", max_tokens: 50 });
    expect(JSON.stringify(requests[0].body)).toMatch(/Be brief.*Is it urgent/);
  });

  test("a 429 is retried no sooner than Retry-After says", async () => {
    const { llm, requests } = await setUp([httpError(429, "Slow", { "retry-after": "1" }), "Yes."]);
    expect((await llm.complete({ prompt })).text).toBe("Yes.");
    expect(requests[1].at - requests[0].at).toBeGreaterThanOrEqual(990);
  });

  test("a long Retry-After sends this call and the next to the fallback", async () => {
    const later = new Date(Date.now() + 3_600_000).toUTCString();
    const busy = scriptedLlm([httpError(429, "Slow", { "retry-after": later })], { api });
    const { llm, json } = await llmBrain([busy, scriptedLlm(["Yes."], { name: "spare" })]);
    expect((await llm.complete({ prompt })).provider).toBe("spare");
    expect((await llm.complete({ prompt })).provider).toBe("spare");
    expect(busy.requests).toHaveLength(1);
    expect((await json("llm", "check")).problems).toEqual([expect.stringContaining("left alone")]);
  });

  test("a 500 is retried as often as set, and costs nothing", async () => {
    const { llm, requests, json } = await setUp([httpError(500, "Out of memory", NOW)]);
    await expect(llm.complete({ prompt })).rejects.toMatchObject({
      code: "unavailable",
      message: expect.stringContaining("local: HTTP 500 (Out of memory)"),
    });
    expect(requests).toHaveLength(3);
    expect((await json("usage")).budget.used).toBe(0);
  });

  test("a time-out is charged its worst case", async () => {
    const { llm, json } = await setUp([silence], { timeoutMs: 50, retries: 0 });
    await expect(llm.complete({ prompt })).rejects.toThrow("no answer in 0.05 s");
    const [row] = (await json("usage")).spending;
    expect(row).toMatchObject({ failed: 1, outputTokens: 1024 });
    expect(row.estimatedTokens).toBeGreaterThan(1024);
  });

  test("an answer cut off at maxTokens is an error, paid for and not retried", async () => {
    const { llm, requests, json } = await setUp([{ text: '{"urgent":', cutOff: true }]);
    const truncated = { code: "truncated" };
    await expect(llm.complete({ prompt })).rejects.toMatchObject(truncated);
    await expect(llm.completeStructured({ prompt, schema })).rejects.toMatchObject(truncated);
    expect(requests).toHaveLength(2);
    expect((await json("usage")).budget.used).toBe(50);
  });

  test("a connection that closes in the middle of a reply is an error", async () => {
    const half = 'HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n{"model":';
    const socket = { data: (client) => void client.end(half) };
    const server = Bun.listen({ hostname: "127.0.0.1", port: 0, socket });
    onTestFinished(() => server.stop(true));
    const { llm, json } = await setUp(
      [],
      { retries: 0 },
      { baseUrl: `http://127.0.0.1:${server.port}` },
    );
    await expect(llm.complete({ prompt })).rejects.toMatchObject({ code: "unavailable" });
    expect((await json("usage")).budget.used).toBeGreaterThan(1024);
  });

  test("a reply that is not JSON is retried", async () => {
    const { llm } = await setUp([new Response("<html>Sign in</html>"), "Yes."]);
    expect((await llm.complete({ prompt })).text).toBe("Yes.");
  });

  test("an answer that misses the schema gets one correction", async () => {
    const script = ['{"urgent":"very"}', 'Sure:\n```json\n{"urgent":true}\n```', "{urgent"];
    const { llm, requests } = await setUp(script);
    expect((await llm.completeStructured({ prompt, schema })).value).toEqual({ urgent: true });
    expect(JSON.stringify(requests[1].body.messages.at(-1))).toContain("urgent: Invalid input");
    await expect(llm.completeStructured({ prompt, schema })).rejects.toMatchObject({
      code: "invalid",
      message: expect.stringContaining("not JSON"),
    });
    expect(requests).toHaveLength(4);
  });

  test("the key goes to the server, and comes back in no error, answer or report", async () => {
    process.env.MODEL_KEY = KEY;
    const script = [`You sent ${KEY}`, httpError(401, `Wrong key ${KEY}`)];
    const { llm, requests, brain, run, json } = await setUp(script, {}, { apiKeyEnv: "MODEL_KEY" });
    const seen = [await llm.complete({ prompt }), await llm.complete({ prompt }).catch((e) => e)];
    expect(seen[1].message).toContain("HTTP 401 (Wrong key [REDACTED])");
    expect(requests).toHaveLength(2);
    expect(Object.values(requests[0].headers).join()).toContain(KEY);
    seen.push(brain.config, llm, await json("usage"), await json("llm", "check", "--send"));
    seen.push(await run(["llm", "check"]));
    expect(Bun.inspect(seen, { depth: 20 })).not.toContain(KEY);
  });

  test("no key is sent unless its variable is named", async () => {
    Object.assign(process.env, { ANTHROPIC_API_KEY: KEY, OPENAI_API_KEY: KEY });
    const { llm, requests } = await setUp(["Yes."]);
    await llm.complete({ prompt });
    expect(JSON.stringify(requests)).not.toContain(KEY);
  });

  test("a redirect is not followed", async () => {
    const other = scriptedLlm(["Yes."], { api });
    const path = api === "openai" ? "chat/completions" : "messages";
    const { llm } = await setUp([Response.redirect(`${other.provider.baseUrl}/${path}`, 307)]);
    await expect(llm.complete({ prompt })).rejects.toThrow("Redirects are not followed");
    expect(other.requests).toEqual([]);
  });
});

test("it finds out how a server takes a schema, and remembers", async () => {
  const picky = ({ body }) =>
    body.response_format.type === "json_object"
      ? '<think>{maybe}</think>{"urgent":false}'
      : httpError(500, "response_format.type must be text or json_object")();
  const server = scriptedLlm([picky]);
  const { llm } = await llmBrain(server, { retries: 0 });
  expect((await llm.completeStructured({ prompt, schema })).value).toEqual({ urgent: false });
  await llm.completeStructured({ prompt, schema });
  const formats = server.requests.map(({ body }) => body.response_format.type);
  expect(formats).toEqual(["json_schema", "json_object", "json_object"]);
});

test("when the whole chain fails, the error says why for each, and nothing is charged", async () => {
  const down = scriptedLlm([], { name: "down" });
  const keyless = scriptedLlm(["Yes."], { name: "keyless", apiKeyEnv: "MISSING_KEY" });
  const small = scriptedLlm([httpError(400, "Too long")], { name: "small" });
  const { llm, json } = await llmBrain([down, keyless, small], { retries: 0 });
  down.stop();
  const error = await llm.complete({ prompt }).catch((error) => error);
  expect(error.code).toBe("refused");
  expect(error.message).toMatch(/down: cannot connect.*MISSING_KEY is not set.*small: HTTP 400/);
  expect(keyless.requests).toEqual([]);
  expect((await json("usage")).budget.used).toBe(0);
});
