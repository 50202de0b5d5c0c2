import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { hasShared, jsonLines, write } from "../../support/files.ts";
import { pairs, reportOf, stored } from "../../support/harvest.ts";
import { checkSamples } from "../../support/samples.ts";

async function harvested(settings = {}) {
  const kernel = await testBrain({ extensions: ["windsurf"], settings: { windsurf: settings } });
  await kernel.harvest();
  return kernel;
}

const PATH = ".windsurf/transcripts/t1.jsonl";
const step = (type, details) => ({ type, status: "done", [type]: details });
const user = (text) => step("user_input", { user_response: text });
const reply = (response) => step("planner_response", { response });

test("joins an answer's steps, with its files, commands and folder", async () => {
  const steps = [
    user("Fix the cart"),
    reply("Looking."),
    step("view_file", { path: "file:///nowhere/my%20shop/cart.ts", content: "file text" }),
    step("run_command", { command: "npm test", cwd: "/nowhere/my shop", output: "noise" }),
    step("run_command", { command: "rm -r src", user_rejected: true }),
    reply("Fixed."),
  ];
  write(PATH, jsonLines(steps));
  expect(await stored(await harvested())).toMatchObject([
    {
      prompt: "Fix the cart",
      response: "Looking.\n\nFixed.",
      sessionId: "t1",
      project: "my shop",
      metadata: { files: ["/nowhere/my shop/cart.ts"], commands: ["npm test"] },
    },
  ]);
});

test("a rewritten transcript adds no copies, and loses no reverted turn", async () => {
  write(PATH, jsonLines([user("go"), reply("one"), user("go"), reply("two")]));
  const kernel = await harvested();
  write(PATH, jsonLines([user("go"), reply("one"), user("stop"), reply("stopped")]));
  await kernel.harvest();
  expect((await pairs(kernel)).map(([, answer]) => answer)).toEqual(["one", "two", "stopped"]);
});

test("its report says that the rest is encrypted", async () => {
  expect((await reportOf(await harvested(), "windsurf")).notes.join()).toContain("encrypted");
});

test.skipIf(!hasShared)("reads the samples", () => checkSamples("windsurf"));
