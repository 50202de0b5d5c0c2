import { chmodSync, existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { cli } from "../../support/cli.ts";
import { isAlive } from "../../support/daemon.ts";
import { turn, write } from "../../support/files.ts";
import { note } from "../../support/storage-conformance.ts";

const settings = { http: { port: 0 } };

async function dashboard() {
  const extensions = ["http", "dashboard", "recall", "remember"];
  const { brain, run } = await testBrain({ extensions, settings, daemon: true });
  const { url } = JSON.parse((await run(["dashboard", "--no-open", "--json"])).stdout);
  const ticket = new URL(url).hash.replace("#ticket=", "");
  const post = (path, body, token) =>
    fetch(new URL(path, url), {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    });
  const { token } = await (await post("/v1/sessions", { ticket })).json();
  const ask = async (path, body = {}) => (await post(path, body, token)).json();
  return { brain, run, url, post, ask };
}

const idsOf = (records) => records.map(({ id }) => id);

test("the page is public under a strict policy, and its data needs the token", async () => {
  const { url, post } = await dashboard();
  for (const file of ["", "main.js", "style.css", "icon.svg"]) {
    const response = await fetch(new URL(file, url));
    expect(response.status).toBe(200);
    expect((await response.text()).length).toBeGreaterThan(100);
    const policy = response.headers.get("content-security-policy");
    expect(policy).toContain("default-src 'none'");
    expect(policy).not.toMatch(/unsafe|https?:|data:|\*/);
  }
  for (const route of ["overview", "search", "reading", "activity", "schedules"]) {
    expect((await post(route, {}, "wrong")).status).toBe(401);
  }
});

test("search lists the newest, filters, and finishes the word that is being typed", async () => {
  const { brain, run, ask } = await dashboard();
  await brain.ingest([
    turn("a", { prompt: "Feed the quokka", project: "zoo", timestamp: Date.UTC(2026, 0, 1) }),
    turn("b", { prompt: "Count each quokka", source: "other", timestamp: Date.UTC(2026, 0, 2) }),
    turn("c", { prompt: "Quote the price", timestamp: Date.UTC(2026, 0, 3) }),
  ]);
  await run(["remember", "Gates close at six"]);
  const found = async (input) => idsOf((await ask("search", input)).rows).sort();

  expect(await ask("search", { limit: 2 })).toMatchObject({
    rows: [{ id: "c" }, { id: "b" }],
    more: true,
  });
  expect((await ask("search", { kind: "note" })).rows).toMatchObject([
    { title: "Gates close at six" },
  ]);
  expect((await ask("search", { query: "quok" })).query).toBe("quokka");
  expect(await found({ query: "quok" })).toEqual(["a", "b"]);
  expect(await found({ query: "quokka", project: "zoo" })).toEqual(["a"]);
  expect(await found({ query: "quokka", source: "other" })).toEqual(["b"]);
  expect(await found({ query: "quokka", since: Date.UTC(2026, 0, 2) })).toEqual(["b"]);

  await brain.storage.forget(["a", "b"]);
  expect(await ask("search", { query: "quok" })).toEqual({ rows: [], query: "quok", more: false });
});

test("a long conversation is read around the chosen turn", async () => {
  const { brain, ask } = await dashboard();
  const turns = Array.from({ length: 9 }, (_, at) => turn(`t${at}`, { sessionId: "s" }));
  await brain.ingest([...turns, turn("alone")]);
  const reading = await ask("reading", { id: "t4", before: 1, after: 2 });
  expect(idsOf(reading.turns)).toEqual(["t3", "t4", "t5", "t6"]);
  expect(reading).toMatchObject({ earlier: 3, later: 2 });
  expect(await ask("reading", { id: "alone" })).toMatchObject({
    turns: [{ id: "alone" }],
    later: 0,
  });
  await brain.storage.putMemories([note("n", { evidence: ["t2"] })]);
  expect((await ask("reading", { id: "n" })).evidence).toMatchObject([{ title: "question t2" }]);
  expect(await ask("reading", { id: "gone" })).toEqual({ missing: true });
});

test("bad input is refused with its field", async () => {
  const { ask } = await dashboard();
  const refusal = (text) => ({ status: 400, detail: expect.stringContaining(text) });
  expect(await ask("activity", { edges: [5, 1] })).toMatchObject(refusal("must rise"));
  expect(await ask("search", { limit: "many" })).toMatchObject(refusal("limit"));
  expect(await ask("reading", null)).toMatchObject(refusal("JSON object"));
});

test("the command sets itself up, and opens a browser only on a desktop", async () => {
  const record = join(process.env.HOME, "opened");
  // Like xdg-open with no browser running, it stays.
  const script = `#!/bin/sh\necho "$$ $1" > "$HOME/part"\nmv "$HOME/part" "$HOME/opened"\nexec sleep 60\n`;
  for (const name of ["xdg-open", "open"]) chmodSync(write(`bin/${name}`, script), 0o755);
  const PATH = `${dirname(record)}/bin:/usr/bin:/bin`;
  const desktop = { env: { DISPLAY: ":0", PATH } };
  const remote = { env: { SSH_CONNECTION: "yes", PATH } };
  const brain = cli({ config: { extensions: [], settings } });

  const first = await brain.run(["dashboard"], remote);
  expect(first.stderr).toContain("Enabled http and dashboard");
  expect(first.stdout).toMatch(
    /^http:\/\/127\.0\.0\.1:\d+\/v1\/extensions\/dashboard\/#ticket=\S+\n$/,
  );
  expect(await brain.json(["dashboard", "--no-open"], desktop)).toMatchObject({ opened: false });
  expect(existsSync(record)).toBe(false);

  const { url, opened } = await brain.json(["dashboard"], desktop);
  expect(opened).toBe(true);
  await expect.poll(() => existsSync(record)).toBe(true);
  const [pid, address] = readFileSync(record, "utf8").trim().split(" ");
  onTestFinished(() => isAlive(pid) && process.kill(Number(pid)));
  expect(address.split("=")[0]).toBe(url.split("=")[0]);
  expect(address).not.toBe(url);

  // The person's browser outlives the extension that opened it. On macOS it is never our child.
  if (process.platform !== "linux") return;
  await brain.ok(["ext", "reload", "dashboard"]);
  await brain.ok(["daemon", "stop"]);
  expect(readFileSync(`/proc/${pid}/status`, "utf8")).toMatch(/State:\s+[SR]/);
});

test("a copy in the user's folder builds its page with brain's packages", async () => {
  const brain = cli({ config: { extensions: ["http"], settings } });
  await brain.ok(["ext", "new", "dashboard", "--from", "dashboard"]);
  const { url } = await brain.json(["dashboard", "--no-open"]);
  expect(await brain.info("dashboard")).toMatchObject({ origin: "user", state: "active" });
  expect(await (await fetch(new URL("main.js", url))).text()).toContain("Search your history");
});
