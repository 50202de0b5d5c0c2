import { statSync } from "node:fs";
import { join } from "node:path";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { expect, onTestFinished, test } from "vitest";
import { extension, isAlive, marks } from "../../support/daemon.ts";
import { httpDaemon } from "../../support/http.ts";

const turn = (id, prompt = "how do we rotate the signing keys") => ({
  id,
  source: "bot",
  timestamp: "2026-03-01T10:00:00Z",
  prompt,
  response: "With the vault job.",
});

async function expectProblem(answer, status, detail = "") {
  const response = await answer;
  expect(response.headers.get("content-type")).toBe("application/problem+json");
  expect(await response.json()).toMatchObject({ status, detail: expect.stringContaining(detail) });
  expect(response.status).toBe(status);
  return response;
}

test("a program stores, finds, reads and erases", async () => {
  const starters = ["recall", "context", "show", "remember", "forget", "rules"];
  const { call, json } = await httpDaemon({}, { starters });
  expect(await json("POST /v1/ingest", { interactions: [turn("a/1")] })).toMatchObject({
    added: 1,
  });
  expect(await json("POST /v1/ingest", turn("a/1"))).toMatchObject({ unchanged: 1 });
  const mixed = await call("POST /v1/ingest", [turn("b", "lunch"), { id: "c" }]);
  expect(await mixed.json()).toMatchObject({ status: 422, rejections: [{ index: 1 }] });
  expect(await json("GET /v1/stats")).toMatchObject({ sources: { bot: 2 } });

  expect(await json("GET /v1/recall?query=signing+keys&limit=1")).toMatchObject([{ id: "a/1" }]);
  expect(await json("POST /v1/commands/recall", { query: "lunch" })).toMatchObject([{ id: "b" }]);
  expect(await json("GET /v1/memories/a%2F1")).toMatchObject({ source: "bot" });
  const note = await json("POST /v1/memories", { text: "The wifi is upstairs" });
  expect((await json("GET /v1/memories?kind=note")).items).toMatchObject([{ id: note.id }]);
  await expectProblem(call(`DELETE /v1/memories/${note.id}?dryRun`), 400);
  await json(`DELETE /v1/memories/${note.id}`);
  await expectProblem(call(`GET /v1/memories/${note.id}`), 404);

  await json("POST /v1/rules", { text: "Always use pnpm" });
  const [{ id }] = await json("GET /v1/rules");
  expect((await json("POST /v1/context", {})).block).toContain("Always use pnpm");
  await json(`POST /v1/rules/${id}/reject`);
  expect(await json("GET /v1/rules")).toMatchObject([{ id, state: "rejected" }]);

  await expectProblem(call("GET /v1/recall?query=a&limit=many"), 400, "limit");
  await expectProblem(call("GET /v1/recall?query=a&projcet=x"), 400, 'no field "projcet"');
  await expectProblem(call("GET /v1/memories?after=nonsense"), 400, '"next"');
  await expectProblem(call("POST /v1/ingest", "{oops"), 400, "not JSON");
  await expectProblem(call("POST /v1/ingest", {}), 400, "interactions");
  expect((await expectProblem(call("PUT /v1/stats"), 405)).headers.get("allow")).toBe("GET");
});

test("strangers, web pages, large bodies and floods are refused", async () => {
  const http = { maxBodyBytes: 2000, requestsPerMinute: 25, allowedHosts: ["brain.example"] };
  const { call, json, url, brain } = await httpDaemon({}, { settings: { http } });
  expect(new URL(url).hostname).toBe("127.0.0.1");
  expect(statSync(join(brain.home, "http-token")).mode & 0o777).toBe(0o600);
  expect(await (await fetch(`${url}/health`)).json()).toEqual({ status: "ok" });
  for (const path of ["/v1/stats", "/metrics", "/v1/events", "/mcp", "/v1/openapi.json", "/x"]) {
    await expectProblem(fetch(url + path), 401);
  }
  const stats = (headers) => call("GET /v1/stats", undefined, headers);
  await expectProblem(stats({ Authorization: "Bearer wrong" }), 401);
  await expectProblem(stats({ Host: "evil.example" }), 403, "allowedHosts");
  await expectProblem(stats({ Host: "127.0.0.1.evil.example" }), 403);
  for (const Origin of ["https://evil.example", "null", "http://127.0.0.1:1"]) {
    await expectProblem(stats({ Origin }), 403);
  }
  expect((await stats({ Host: "brain.example", Origin: "https://brain.example" })).ok).toBe(true);

  const large = JSON.stringify(turn("large", "x".repeat(3000)));
  await expectProblem(call("POST /v1/ingest", large), 413);
  await expectProblem(
    call("POST /v1/ingest", new Blob([large]).stream().pipeThrough(new TransformStream())),
    413,
  );
  expect(await json("GET /v1/stats")).toMatchObject({ interactions: 0 });

  for (const route of ["config/set", "ext/enable", "ext/new", "http/token", "fire"]) {
    await expectProblem(call(`POST /v1/commands/${route}`, {}), 404);
  }

  for (let i = 0; i < 25; i++) await fetch(`${url}/health`);
  const limited = await expectProblem(fetch(`${url}/health`), 429);
  expect(Number(limited.headers.get("retry-after"))).toBeGreaterThan(0);
  expect((await stats()).ok).toBe(true);
});

test("only events that the settings allow are emitted", async () => {
  const listener = extension('brain.hook("ci:done", ({ job }) => mark(job));');
  const settings = { http: { events: ["ci:*", "memory:*"] } };
  const { call, json } = await httpDaemon({ listener }, { settings });
  await json("POST /v1/extensions/events", { event_type: "ci:done", payload: { job: "lint" } });
  expect(marks()).toEqual(["lint"]);
  for (const event_type of ["deploy", "memory:forgotten"]) {
    await expectProblem(call("POST /v1/extensions/events", { event_type }), 403, event_type);
  }
});

test("routes come and go with reloads, and no request falls between two versions", async () => {
  const version = (word) =>
    extension(
      `const http = brain.use("http");
      await Bun.sleep(50);
      http.route("GET", "/hello/:name", (_, { name }) => ({ ${word}: name }));
      http.route("GET", "/broken", () => { throw new Error("private detail"); });
      brain.registerCommand("say ${word}", ({ n }) => n + 1, { input: z.object({ n: z.int() }), http: true });`,
      'import { z } from "zod";',
    );
  const { call, json, brain } = await httpDaemon({ greeter: version("hello") });
  const greet = () => json("GET /v1/extensions/greeter/hello/you");
  expect(await greet()).toEqual({ hello: "you" });
  const failed = await (await call("GET /v1/extensions/greeter/broken")).json();
  expect(failed).toMatchObject({ status: 500, detail: expect.not.stringContaining("private") });

  brain.save("greeter.ts", version("hi"));
  while ((await greet()).hello);
  expect(await json("POST /v1/commands/say/hi", { n: 1 })).toBe(2);
  const { paths } = await json("GET /v1/openapi.json");
  expect(paths["/v1/commands/say/hi"].post.requestBody.content["application/json"]).toMatchObject({
    schema: { required: ["n"] },
  });
  expect(paths).toHaveProperty(["/v1/extensions/greeter/hello/{name}", "get"]);
  expect(paths).not.toHaveProperty(["/v1/commands/say/hello"]);

  await brain.ok(["ext", "disable", "greeter"]);
  await expectProblem(call("GET /v1/extensions/greeter/hello/you"), 404);
});

test("a route that cannot be compiled fails its own extension, and no other route", async () => {
  const typo = extension('brain.use("http").route("GET", "/items/:id{[0-9+}", () => 1);');
  const { json, brain } = await httpDaemon({ typo });
  expect((await brain.info("typo")).error).toContain("is not valid");
  expect(await json("GET /health")).toEqual({ status: "ok" });
});

test("a ticket signs a browser in once, and rotating signs everyone out", async () => {
  const door = extension('brain.registerCommand("ticket", () => brain.use("http").ticket());');
  const { call, url, brain } = await httpDaemon({ door });
  const body = JSON.stringify({ ticket: (await brain.ok(["ticket"])).trim() });
  const signIn = () => fetch(`${url}/v1/sessions`, { method: "POST", body });
  const headers = { Authorization: `Bearer ${(await (await signIn()).json()).token}` };
  await expectProblem(signIn(), 401);
  const events = await fetch(`${url}/v1/events`, { headers });
  await brain.ok(["http", "token", "--rotate"]);
  expect(await events.text()).toBe(": connected\n\n");
  await expectProblem(fetch(`${url}/v1/stats`, { headers }), 401);
  await expectProblem(call("GET /v1/stats"), 401);
});

test("events stream, metrics count, and a real MCP client calls a tool", async () => {
  const { call, json, url, token } = await httpDaemon({}, { starters: ["mcp", "recall"] });
  const reader = (await call("GET /v1/events")).body.pipeThrough(new TextDecoderStream());
  await json("POST /v1/ingest", { ...turn("a"), source: 'b"ot' });
  let seen = "";
  for await (const piece of reader) {
    seen += piece;
    if (seen.endsWith("}\n\n")) break;
  }
  expect(seen).toMatch(/event: afterResponse\ndata: \{"id":"a",.*"preview":"how do we/);

  const metrics = await (await call("GET /metrics")).text();
  expect(metrics).toContain('brain_interactions{source="b\\"ot"} 1\n');
  expect(metrics).toContain('brain_extension_up{extension="recall"} 1\n');

  const client = new Client({ name: "test", version: "1" });
  const requestInit = { headers: { Authorization: `Bearer ${token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit }));
  onTestFinished(() => client.close());
  const { content } = await client.callTool({ name: "recall", arguments: { query: "signing" } });
  expect(content[0].text).toContain("rotate");
});

test("50 clients that mix recall and ingest lose no acknowledged write to a kill", async () => {
  const { call, brain } = await httpDaemon({}, { starters: ["recall", "export"] });
  const pid = await brain.pid();
  const acknowledged = [];
  const statuses = new Set();
  async function client(number) {
    for (let round = 0; round < 20; round++) {
      const id = `${number}-${round}`;
      const { status } = await call("POST /v1/ingest", turn(id));
      statuses.add(status);
      if (status === 200 && acknowledged.push(id) === 600) process.kill(pid, "SIGKILL");
      statuses.add((await call("GET /v1/recall?query=signing")).status);
    }
  }
  await Promise.allSettled(Array.from({ length: 50 }, (_, number) => client(number)));
  expect([...statuses]).toEqual([200]);
  expect(acknowledged.length).toBeGreaterThanOrEqual(600);
  await expect.poll(() => isAlive(pid)).toBe(false);
  const lines = (await brain.ok(["export"])).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).id)).toEqual(expect.arrayContaining(acknowledged));
});
