import { expect, test } from "vitest";
import { daemon, extension, marks } from "../../support/daemon.ts";

const provider = (word) => extension(`brain.provide("greeter", { greet: () => "${word}" });`);
const USES = 'mark(brain.use("greeter").greet());';

test.each([
  ["its manifest", extension(USES, 'export const manifest = { needs: ["greeter"] };')],
  ["its factory", extension(USES)],
])("an extension waits for a service that %s asks for, and follows it", async (_, user) => {
  const brain = await daemon({ user }, { files: { "source.ts": provider("one") } });
  const waiting = { state: "waiting", error: expect.stringContaining('"greeter"') };
  expect(await brain.info("user")).toMatchObject(waiting);
  await brain.ok(["ext", "enable", "source"]);
  brain.save("source.ts", provider("two"));
  await expect.poll(marks).toEqual(["one", "two"]);
  await brain.ok(["ext", "disable", "source"]);
  expect(await brain.info("user")).toMatchObject(waiting);
});

test("what a service opens belongs to its provider, not to the caller", async () => {
  const brain = await daemon({
    source: extension(`let ticks = 0;
      brain.provide("ticker", { start: () => void setInterval(() => ticks++, 1) });
      brain.hook("ask", (all) => all.push(ticks));`),
    user: extension('brain.use("ticker").start();'),
  });
  await brain.ok(["ext", "disable", "user"]);
  const [before] = await brain.fire("ask");
  await expect.poll(async () => (await brain.fire("ask"))[0]).toBeGreaterThan(before);
});

test("a service can be made for each user, and hears when that one unloads", async () => {
  const user = extension('mark(brain.use("desk").owner());');
  const brain = await daemon({
    source: extension(`brain.provideEach("desk", ({ name, signal }) => {
      signal.addEventListener("abort", () => mark(name + " left"));
      return { owner: () => name };
    });`),
    a: user,
    b: user,
  });
  await brain.ok(["ext", "disable", "a"]);
  expect(marks()).toEqual(["a", "b", "a left"]);
});

test("what a callback opens belongs to the extension that passed it", async () => {
  const brain = await daemon({
    source: extension(`let ticks = 0;
      brain.provide("caller", { call: (callback) => callback(() => ticks++) });
      brain.hook("ask", (all) => all.push(ticks));`),
    user: extension('brain.use("caller").call((tick) => void setInterval(tick, 1));'),
  });
  await expect.poll(async () => (await brain.fire("ask"))[0]).toBeGreaterThan(0);
  await brain.ok(["ext", "disable", "user"]);
  expect(await brain.fire("ask")).toEqual(await brain.fire("ask"));
});

test("a service can be withdrawn, and its users wait again", async () => {
  const brain = await daemon({
    source: extension('brain.hook("withdraw", brain.provide("clock", {}));'),
    user: extension('brain.use("clock");'),
  });
  expect((await brain.info("user")).state).toBe("active");
  await brain.fire("withdraw");
  await expect.poll(async () => (await brain.info("user")).state).toBe("waiting");
});
