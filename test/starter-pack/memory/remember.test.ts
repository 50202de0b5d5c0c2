import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { turn, write } from "../../support/files.ts";

async function noting(...extensions) {
  const { brain, run } = await testBrain({ extensions: ["remember", ...extensions] });
  const remember = async (args, options) =>
    JSON.parse((await run(["remember", ...args, "--json"], options)).stdout);
  return { brain, run, remember };
}

test("the same text twice is one note, with the tags of both", async () => {
  const { brain, remember } = await noting();
  const first = await remember(["use", "the VPN", "--tag", "ops"]);
  const second = await remember(["-", "--tag", "net"], { stdin: "\ufeffuse the VPN\r\n" });
  expect(first).toMatchObject({ kind: "note", content: "use the VPN" });
  expect(second).toEqual({ ...first, metadata: { tags: ["ops", "net"] } });
  expect((await brain.storage.getStats()).memories).toBe(1);
});

test("a note belongs to the repository it is taken in, and elsewhere to no project", async () => {
  const { remember } = await noting();
  write("shop/.git/HEAD", "ref: refs/heads/main\n");
  const cwd = dirname(write("shop/src/a.ts", ""));
  write("downloads/a.txt", "");
  const projectIn = async (cwd, ...flags) => (await remember(["x", ...flags], { cwd })).project;
  expect(await projectIn(cwd)).toBe("shop");
  expect(await projectIn(cwd, "--project", "api")).toBe("api");
  expect(await projectIn(cwd, "--global")).toBeUndefined();
  expect(await projectIn(join(process.env.HOME, "downloads"))).toBeUndefined();
});

test("a forgotten note can be remembered again", async () => {
  const { brain, remember } = await noting();
  await brain.storage.forget([(await remember(["x"])).id]);
  const again = await remember(["x"]);
  expect(await brain.storage.getMemories([again.id])).toMatchObject([{ content: "x" }]);
});

test("an empty note and a dropped one are errors", async () => {
  const factory = (brain) => void brain.hook("memory:beforeStore", (ctx) => ctx.drop());
  const { run } = await noting({ name: "gate", factory });
  expect((await run(["remember", " "])).code).toBe(2);
  const dropped = await run(["remember", "x"]);
  expect(dropped).toMatchObject({ code: 1, stderr: expect.stringContaining("kept the note out") });
});

test("an edit keeps the id and the earlier wording, and only memories can be edited", async () => {
  const { brain, run, remember } = await noting();
  const { id } = await remember(["port 80"]);
  const edited = await remember(["port 8080", "--replace", id]);
  expect(edited).toMatchObject({ id, content: "port 8080", history: [{ content: "port 80" }] });
  expect((await remember(["port 80"])).id).not.toBe(id);
  await brain.ingest([turn("chat")]);
  const refused = await run(["remember", "x", "--replace", "chat"]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("is an interaction") });
});
