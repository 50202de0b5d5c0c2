// What needs no server. The rest is in test/real/postgres*.test.ts.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UnavailableError } from "brain";
import { expect, onTestFinished, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { cli } from "../../support/cli.ts";
import { turn } from "../../support/files.ts";

/** A server of this test's own that turns every login down, and quotes `text` as it does. */
function refusingServer(text) {
  const fields = Buffer.from(`SFATAL\0C28P01\0Mno entry with ${text}\0\0`);
  const head = Buffer.from([0x45, 0, 0, 0, fields.length + 4]);
  const socket = { data: (client) => void client.end(Buffer.concat([head, fields])) };
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket });
  onTestFinished(() => listener.stop(true));
  return `127.0.0.1:${listener.port}`;
}

test.each([
  ["none", () => undefined, /has no server.*BRAIN_POSTGRES_URL/],
  ["another scheme", (host) => `mysql://me:hunter2@${host}/db`, /not a connection string/],
  ["no database", (host) => `postgres://me:hunter2@${host}`, /not a connection string/],
  ["a raw slash", (host) => `postgres://me:12/hunter2@${host}/db`, /percent-encoded/],
  ["a raw percent sign", (host) => `postgres://me:hunter2%@${host}/db`, /percent-encoded/],
  ["a bad option", (host) => `postgres://me:hunter2@${host}/db?sslmode=x`, /Cannot use/],
  ["a refused login", (host) => `postgres://me:hunter2@${host}/db?sslmode=disable`, /with \*\*\*/],
])("with %s as the address, nothing is stored and no password is shown", async (_, urlOf, why) => {
  const settings = { postgres: { url: urlOf(refusingServer("hunter2")) } };
  const { brain, run, home } = await testBrain({ extensions: ["postgres"], settings });
  const failure = await brain.ingest([turn("a")]).catch((error) => error);
  expect(failure).toBeInstanceOf(UnavailableError);
  await expect(brain.storage.getInteractions(["a"])).rejects.toThrow(why);
  const { stdout } = await run(["status"]);
  expect(stdout).toMatch(why);
  expect((await brain.use("sqlite").getStats()).interactions).toBe(0);
  brain.log.warn(failure);
  const log = readFileSync(join(home, "logs/brain.log"), "utf8");
  expect(stdout + log + Bun.inspect(failure)).not.toContain("hunter2");
});

test("SQLite does not stand in for a postgres that has never loaded", async () => {
  const settings = { postgres: { shared: "not a list" } };
  const brain = cli({ config: { extensions: ["import", "show"], settings } });
  await brain.import([turn("a")]);
  const { stderr } = await brain.run(["ext", "enable", "postgres"]);
  expect(stderr).toContain("brain storage move postgres");
  const shown = await brain.run(["show", "a"]);
  expect([shown.code, shown.stderr]).toEqual([1, expect.stringContaining("postgres.shared")]);
});
