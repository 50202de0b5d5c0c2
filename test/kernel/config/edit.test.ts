import { lstatSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { write } from "../../support/files.ts";
import { local } from "../../support/local.ts";

const TEXT = `// top
{
  "own": { "x": 1 }, // unknown to brain
  "extensions": [
    // first
    "hermes", /* between */
    "recall" // for searching
  ],
  "settings": {
    "hermes": true, // last
  },
}
`;

function config(text = TEXT) {
  const path = write(".brain/config.json", text);
  return () => readFileSync(path, "utf8");
}

const get = async (key) => JSON.parse((await local("config", "get", key, "--json")).stdout);

test.each([
  ["ext enable show", "extensions", ["hermes", "recall", "show"]],
  ["ext enable recall", "extensions", ["hermes", "recall"]],
  ["ext disable hermes", "extensions", ["recall"]],
  ["ext disable hermes recall", "extensions", []],
  ["config set extensions.0 show", "extensions", ["show", "recall"]],
  ["config set settings.mine.depth 3", "settings", { hermes: true, mine: { depth: 3 } }],
  ["config unset settings.hermes", "settings", {}],
])("`%s` keeps all comments and unknown keys", async (command, key, expected) => {
  const read = config();
  expect(await local(...command.split(" "))).toMatchObject({ code: 0 });
  expect(await get(key)).toEqual(expected);
  expect(await get("own")).toEqual({ x: 1 });
  for (const comment of TEXT.match(/\/[/*].*/g)) expect(read()).toContain(comment);
});

test.each(["\n", "\r\n"])("a comment stays beside its entry, with %j line ends", async (end) => {
  const read = config(TEXT.replaceAll("\n", end));
  await local("ext", "enable", "show");
  await local("config", "set", "settings.mine", "1");
  expect(read()).toContain(`"recall", // for searching${end}    "show"${end}`);
  expect(read()).toContain(`"hermes": true, // last${end}    "mine": 1,${end}`);
});

test("plain JSON stays plain JSON", async () => {
  const read = config('{"extensions": ["hermes", "recall"], "logLevel": "warn"}');
  await local("ext", "disable", "recall");
  await local("config", "unset", "logLevel");
  expect(JSON.parse(read())).toEqual({ extensions: ["hermes"] });
});

test.each([
  ["-5", -5],
  ["false", false],
  ['["a"]', ["a"]],
  ['"5"', "5"],
  ["007", "007"],
  ["http://localhost//x", "http://localhost//x"],
])("the value %s is JSON if it can be, and else text", async (typed, expected) => {
  await local("config", "set", "settings.mine.value", typed);
  expect(await get("settings.mine.value")).toEqual(expected);
});

test("digits are a key where there is no list", async () => {
  await local("config", "set", "settings.mine.ports.8080", "web");
  expect(await get("settings.mine.ports")).toEqual({ 8080: "web" });
});

test.each([
  ["config set pollIntervalMs soon", 1, "was not changed: pollIntervalMs"],
  ["config set settings.mine [1,", 2, "not valid JSON"],
  ["config set settings.hermes.deep 1", 1, "Cannot set settings.hermes.deep"],
  ["config get settings.absent", 1, "is not set"],
  ["ext enable show recal", 1, "recall"],
])("`%s` fails and changes nothing", async (command, code, message) => {
  const read = config();
  const result = await local(...command.split(" "));
  expect(result).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
  expect(read()).toBe(TEXT);
});

test("setting a key that brain does not read suggests the one that it does", async () => {
  expect((await local("config", "set", "loglevel", "warn")).stderr).toContain("mean logLevel?");
  expect((await local("config", "set", "hermes.x", "1")).stderr).toContain("settings.hermes.x?");
});

test("a config that is a symbolic link stays one", async () => {
  write(".brain/env", "");
  const link = join(process.env.HOME, ".brain/config.json");
  symlinkSync(write("dotfiles/brain.json", "{}"), link);
  await local("ext", "enable", "recall");
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect(await get("extensions")).toEqual(["recall"]);
});
