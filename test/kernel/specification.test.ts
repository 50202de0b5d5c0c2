import { Database } from "bun:sqlite";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { testBrain } from "../support/brain.ts";
import { cli } from "../support/cli.ts";
import { ROOT, turn, write } from "../support/files.ts";

test("an untyped extension adds a command and hears of each interaction", async () => {
  const source = `export default function (brain) {
    brain.registerCommand("wave", async () => console.log("Waving from", brain.extensionName));
    brain.hook("afterResponse", async (ctx) => console.log("saw " + ctx.interaction.id));
  }`;
  const { brain, run, home } = await testBrain({ extensions: [write("greeter.ts", source)] });
  expect((await run(["ext", "wave"])).stdout).toBe("Waving from greeter\n");
  expect((await run(["ext"])).stdout).toContain("wave");
  await brain.ingest([turn("a")]);
  expect(readFileSync(join(home, "logs/brain.log"), "utf8")).toContain("[greeter] saw a");
});

test("a tagger that overwrites the tags works beside auto-tag, and recall finds both", async () => {
  const source = `export default function (brain) {
    brain.hook("harvester:newData", async ({ interaction }) => {
      const tags = interaction.prompt.includes("invoice") ? ["billing"] : [];
      interaction.metadata = { ...interaction.metadata, tags };
    });
  }`;
  const extensions = ["auto-tag", "recall", write("tagger.ts", source)];
  const { brain, run } = await testBrain({ extensions });
  await brain.ingest([turn("a", { prompt: "question on the Python invoice job" }), turn("b")]);
  const { stdout } = await run(["recall", "question", "--tag", "billing", "--json"]);
  const tags = expect.arrayContaining(["billing", "python"]);
  expect(JSON.parse(stdout)).toMatchObject([{ id: "a", tags }]);
});

test.skipIf(process.platform !== "linux")("a training notice reaches the desktop", async () => {
  const source = `export default function (brain) {
    brain.hook("training:complete", async (ctx) => {
      const desktop = (await import("node-notifier")).default;
      desktop.notify({ title: "Trained", message: "took " + (ctx as any).duration });
    });
    brain.registerCommand("finish", () => brain.emit("training:complete", { duration: 42 }));
  }`;
  const notifySend = write("desktop/notify-send", '#!/bin/sh\necho "$@" > "$HOME/notice"\n');
  chmodSync(notifySend, 0o700);
  const brain = cli({
    config: { extensions: ["notice"] },
    extensions: { "notice.ts": source },
    env: { PATH: `${dirname(notifySend)}:/usr/bin:/bin` },
  });
  await brain.ok(["finish"]);
  const notice = join(process.env.HOME, "notice");
  await expect.poll(() => existsSync(notice) && readFileSync(notice, "utf8")).toMatch(/took 42/);
});

test("a harvester needs only a poll, openDatabase, Bun.file and emit", async () => {
  const source = `export default function (brain) {
    const cursor = process.env.HOME + "/cursor";
    brain.hook("harvester:poll", async function () {
      const last = Number(await Bun.file(cursor).text().catch(() => 0));
      const chat = brain.openDatabase(process.env.HOME + "/chat.db", true);
      for (const { id, prompt } of chat.query("SELECT * FROM turns WHERE id > ?").all(last)) {
        const interaction = { id: "chat-" + id, source: "chat", timestamp: Date.now(), prompt };
        await brain.emit("harvester:newData", { interaction });
        await Bun.write(cursor, String(id));
      }
      chat.close();
    });
  }`;
  const chat = new Database(join(process.env.HOME, "chat.db"));
  chat.run("CREATE TABLE turns (id INTEGER PRIMARY KEY, prompt)");
  const { brain, harvest } = await testBrain({ extensions: [write("chat.ts", source)] });
  for (const prompt of ["one", "two"]) {
    chat.run("INSERT INTO turns (prompt) VALUES (?)", [prompt]);
    await harvest();
  }
  chat.close();
  const { items } = await brain.storage.listInteractions();
  expect(items.map(({ prompt }) => prompt)).toEqual(["one", "two"]);
});

test("real TypeScript works, with helpers, built-ins and packages", async () => {
  write("own/node_modules/beside/package.json", '{ "type": "module", "exports": "./main.js" }');
  write("own/node_modules/beside/main.js", 'export default "package"');
  write("own/real/box.ts", "export class Box<T> { constructor(readonly content: T) {} }");
  const entry = write(
    "own/real/index.ts",
    `import { Database } from "bun:sqlite";
    import { basename } from "node:path";
    import beside from "beside";
    import { type BrainAPI, HookEvent } from "brain";
    import { harvester } from "brain/kit";
    import { z } from "zod";
    import { Box } from "./box";
    enum Kind { Enum = "enum" }
    const awaited = await Promise.resolve("await" satisfies string);
    export default (brain: BrainAPI): void => void brain.registerCommand("real", () => [
      Kind.Enum, awaited, new Box<string>("helper").content, basename("/a/node"), beside,
      new Database(":memory:").query("SELECT 'sqlite'").values()[0], z.string().parse("zod"),
      HookEvent.BEFORE_PROMPT, typeof harvester,
    ].join(" "));`,
  );
  const { run } = await testBrain({ extensions: [dirname(entry)] });
  const { stdout } = await run(["real"]);
  expect(stdout).toBe("enum await helper node package sqlite zod beforePrompt function\n");
});

test("a copy of the sample has a working hook, command and schedule", async () => {
  const copy = write("hello.ts", readFileSync(join(ROOT, "sample-extension.ts")));
  const { brain, run } = await testBrain({ extensions: [copy] });
  await brain.ingest([turn("a", { prompt: "a TODO" })]);
  expect((await brain.storage.listInteractions({ tag: "todo" })).items).toHaveLength(1);
  expect((await run(["hello", "you"])).stdout).toBe("Hello, you!\n");
  expect((await run(["schedule"])).stdout).toContain("0 9 * * *");
});
