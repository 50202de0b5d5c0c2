import { expect, test } from "vitest";
import { switchTo } from "../../support/allowlist.ts";
import { testBrain } from "../../support/brain.ts";
import { cli } from "../../support/cli.ts";
import { turn } from "../../support/files.ts";
import { filesHolding } from "../../support/secrets.ts";
import { note } from "../../support/storage-conformance.ts";

const DAY = 86_400_000;

const work = (id, fields) =>
  turn(id, {
    prompt: "Postgres gives ECONNREFUSED",
    project: "shop",
    sessionId: id,
    timestamp: Date.now(),
    metadata: { cwd: "/dev/shop", files: ["/dev/shop/src/pool.ts"] },
    ...fields,
  });

async function linking(turns, daemon = false) {
  const kernel = await testBrain({ extensions: ["auto-tag", "graph"], daemon });
  await kernel.brain.ingest(turns);
  async function graph(...args) {
    const { code, stdout, stderr } = await kernel.run(["graph", ...args, "--json"]);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  const weights = async (thing) =>
    Object.fromEntries((await graph(thing)).edges.map(({ to, weight }) => [to, weight]));
  return { ...kernel, graph, weights };
}

test("a thing is shown with what is related, and the conversations behind each link", async () => {
  const { graph, weights, run } = await linking([work("a"), work("b")]);
  expect(await weights("econnrefused")).toMatchObject({
    "project:shop": 2,
    "tag:postgres": 2,
    "file:shop/src/pool.ts": 2,
  });
  const [{ conversations }] = (await graph("postgres")).edges;
  expect(conversations.map(({ sessionId }) => sessionId).sort()).toEqual(["a", "b"]);
  for (const name of ["pool.ts", "./src/pool.ts", "/dev/shop/src/pool.ts", "file:pool"]) {
    expect((await graph(name)).match, name).toBe("file:shop/src/pool.ts");
  }
  expect((await run(["graph", "shop"])).stdout).toMatch(/2\.00 {2}tag:postgres\n.* test +[ab] /);
  expect(await run(["graph", "absent"])).toMatchObject({ code: 1, stdout: "" });
});

test("the overview is bounded, and its edges join its own nodes", async () => {
  const { graph } = await linking([work("a"), work("b", { prompt: "Docker", metadata: {} })]);
  const { nodes, edges } = await graph("-n", "3");
  expect(nodes).toHaveLength(3);
  expect(nodes[0]).toMatchObject({ id: "project:shop", kind: "project", name: "shop" });
  expect(edges).toHaveLength(3);
  const ids = nodes.map(({ id }) => id);
  for (const { from, to } of edges) expect(ids).toEqual(expect.arrayContaining([from, to]));
});

test("a weight halves in 90 days, and a conversation counts once as it grows", async () => {
  const timestamp = Date.now() - 90 * DAY;
  const { brain, graph, weights } = await linking([work("a", { timestamp })]);
  const before = await graph();
  await brain.ingest([work("b", { timestamp, sessionId: "a" })]);
  expect(await graph()).toEqual(before);
  expect((await weights("shop"))["tag:postgres"]).toBe(0.5);
  await brain.ingest([work("c", { sessionId: undefined })]);
  expect((await weights("shop"))["tag:postgres"]).toBe(1.5);
});

test("files are read from a prompt, but not products, addresses or patterns", async () => {
  const prompt = "Next.js breaks lib/a.ts, see https://x.test/b.md and docs/*/c.md";
  const { weights } = await linking([work("a", { prompt, metadata: { files: [7, null] } })]);
  const files = Object.keys(await weights("shop")).filter((id) => id.startsWith("file:"));
  expect(files).toEqual(["file:shop/lib/a.ts"]);
});

test("a rule is linked while it is active", async () => {
  const { brain, graph, weights } = await linking([work("a")]);
  const rule = (state) =>
    note("rule:1", { kind: "rule", content: "Always pool", evidence: ["a"], metadata: { state } });
  await brain.storage.putMemories([rule("active")]);
  const { match, edges } = await graph("always pool");
  expect(match).toBe("rule:1");
  const toProject = edges.find(({ to }) => to === "project:shop");
  expect(toProject.conversations).toMatchObject([{ interactionId: "a" }]);
  await brain.storage.putMemories([rule("rejected")]);
  expect(await weights("shop")).not.toHaveProperty(["rule:1"]);
});

test("forgetting erases a turn's nodes, and the rest of its conversation stays linked", async () => {
  const first = work("a", { metadata: { files: ["quokka.ts"] } });
  const { brain, weights, home } = await linking([first, work("b", { sessionId: "a" })]);
  expect(await weights("shop")).toHaveProperty(["file:shop/quokka.ts"]);
  await brain.storage.forget(["a"]);
  expect(filesHolding(home, "quokka")).toEqual([]);
  expect((await weights("shop"))["tag:postgres"]).toBe(1);
});

test("history from while it was off is linked, and a rescan finds new tags", async () => {
  const kernel = await linking([], true);
  const { brain, run, weights } = kernel;
  await switchTo(kernel, []);
  await brain.ingest([work("a")]);
  await switchTo(kernel, ["auto-tag", "graph"]);
  expect(await weights("shop")).toEqual({ "error:ECONNREFUSED": 1, "file:shop/src/pool.ts": 1 });
  await run(["ext", "replay", "auto-tag"]);
  await run(["harvest", "--rescan"]);
  expect(await weights("shop")).toMatchObject({ "error:ECONNREFUSED": 1, "tag:postgres": 1 });
});

test("it is right straight after an import, with and without a daemon", async () => {
  const brain = cli({ config: { extensions: ["import", "graph"] } });
  const weight = async () => (await brain.json(["graph", "pool.ts"])).edges[0].weight;
  await brain.import([work("a")]);
  expect(await weight()).toBe(1);
  await brain.start();
  await brain.import([work("b")]);
  expect(await weight()).toBe(2);
});
