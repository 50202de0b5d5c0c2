import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { knownProjectOf, projectOf } from "brain/kit";
import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { write } from "../../support/files.ts";

const at = (path) => join(process.env.HOME, path);

function repository(path, url) {
  write(
    `${path}/.git/config`,
    `[core]\n\tbare = false\n${url ? `[remote "origin"]\n\turl = ${url}\n` : ""}`,
  );
  return at(path);
}

function worktree(main, path) {
  const entry = join(main, ".git/worktrees/one");
  write(join(entry, "commondir"), "../..\n");
  write(join(entry, "gitdir"), `${at(path)}/.git\n`);
  write(`${path}/.git`, `gitdir: ${entry}\n`);
  return at(path);
}

/** `name` asks as a fresh process would, with nothing cached. */
async function projects() {
  const { brain } = await testBrain({ extensions: [] });
  return { brain, name: (...folders) => projectOf({ storage: brain.storage }, ...folders) };
}

test("every spelling of one remote is one project, and its password is not kept", async () => {
  const { brain, name } = await projects();
  const urls = [
    "git@example.com:acme/shop.git",
    "https://me:hunter2@Example.com/Acme/shop/",
    "ssh://git@example.com:2222/acme/shop.git",
  ];
  for (const [n, url] of urls.entries())
    expect(await name(repository(`clone${n}`, url))).toBe("shop");
  expect(JSON.stringify(await brain.storage.listProjects())).not.toContain("hunter2");
});

test("subfolders, links and worktrees belong to their repository, also once deleted", async () => {
  const { name } = await projects();
  const main = repository("code/app");
  const tree = worktree(main, "elsewhere/feature");
  symlinkSync(main, at("link"));
  for (const folder of [tree, main, `${main}/src/gone`, at("link")])
    expect(await name(folder)).toBe("app");
  rmSync(tree, { recursive: true });
  rmSync(`${main}/.git/worktrees`, { recursive: true });
  expect(await name(`${tree}/src`)).toBe("app");
});

test("a worktree that was deleted before it was first seen belongs to its repository", async () => {
  const { name } = await projects();
  const tree = worktree(repository("code/app"), "code/hotfix");
  rmSync(tree, { recursive: true });
  expect(await name(tree)).toBe("app");
  expect(await name("/nowhere/cli/.worktrees/try/src")).toBe("cli");
  expect(await name("/nowhere/cli")).toBe("cli");
});

test("two repositories with one folder name are two projects", async () => {
  const { name } = await projects();
  expect(await name(repository("work/api"))).toBe("api");
  expect(await name(repository("play/api"))).toBe("play-api");
});

test("making a folder a repository and adding a remote split nothing", async () => {
  const { name } = await projects();
  mkdirSync(at("draft"));
  expect(await name(at("draft"))).toBe("draft");
  expect(await name(repository("draft"))).toBe("draft");
  expect(await name(repository("draft", "git@example.com:me/final.git"))).toBe("draft");
  expect(await name(repository("second", "https://example.com/me/final"))).toBe("draft");
});

test("folders of other machines get short names", async () => {
  const { name } = await projects();
  expect(await name("C:\\Users\\dev\\shop\\")).toBe("shop");
  expect(await name("c:/Users/dev/shop")).toBe("shop");
  expect(await name("/nowhere/blog/src", "/nowhere/blog")).toBe("blog");
  expect(await name("/")).toBe("root");
});

test("a home folder under git does not swallow the folders in it", async () => {
  const { name } = await projects();
  repository(".", "git@example.com:me/dotfiles.git");
  mkdirSync(at("notes"));
  expect(await name(at("notes"))).toBe("notes");
});

test("looking a project up creates none", async () => {
  const { brain, name } = await projects();
  const app = repository("app");
  expect(await knownProjectOf(brain, app)).toBeUndefined();
  expect(await brain.storage.listProjects()).toEqual([]);
  await name(app);
  expect(await knownProjectOf(brain, `${app}/src`)).toBe("app");
});
