import { expect, test } from "vitest";
import { testBrain } from "../../support/brain.ts";
import { turn } from "../../support/files.ts";
import { stored } from "../../support/harvest.ts";

test("fills in a missing project from the working directory, and lists the projects", async () => {
  const kernel = await testBrain({ extensions: ["projects"] });
  expect((await kernel.run(["projects"])).stdout).toContain("No projects yet");
  const metadata = { cwd: "/nowhere/shop" };
  await kernel.brain.ingest([
    turn("a", { metadata }),
    turn("b", { metadata, project: "given" }),
    turn("c"),
  ]);
  expect((await stored(kernel)).map(({ project }) => project)).toEqual([
    "shop",
    "given",
    undefined,
  ]);
  expect((await kernel.run(["projects"])).stdout).toMatch(/shop +1 .*\/nowhere\/shop/);
  expect(JSON.parse((await kernel.run(["projects", "--json"])).stdout)).toHaveLength(2);
});
