import fc from "fast-check";
import { expect, test } from "vitest";
import { daemon, extension } from "../../support/daemon.ts";

const NAMES = ["a", "b", "c"];
const registering = (label, ending = "") =>
  extension(`brain.hook("ask", (all) => all.push("${label}"));
    brain.registerCommand("${label}", () => {});
    brain.scheduler.schedule("${label}", 3_600_000, () => {});
    ${ending}`);

const step = fc.record({
  action: fc.constantFrom("enable", "disable", "edit", "break syntax", "break factory", "emit"),
  name: fc.constantFrom(...NAMES),
});

test("any sequence of changes leaves exactly the registrations that it should", async () => {
  const inspect = extension(`brain.registerCommand("inspect", async () => {
    const hooks = [];
    await brain.emit("ask", hooks);
    const own = (all) => all.map(({ name }) => name).filter((name) => /^.\\d/.test(name)).sort();
    return JSON.stringify([hooks, own(brain.commands.list()), own(brain.scheduler.list())]);
  });`);
  const brain = await daemon({ inspect });
  let versions = 0;

  const property = fc.asyncProperty(fc.array(step, { minLength: 15 }), async (steps) => {
    const enabled = new Set();
    const configure = () => brain.configure({ extensions: ["inspect", ...enabled] });
    // By name: the label in its file unless that is broken, and the label that should be running.
    const saved = {};
    const running = {};
    const edit = (name) => {
      saved[name] = `${name}${++versions}`;
      brain.save(`${name}.ts`, registering(saved[name]));
    };
    configure();
    await brain.ok(["ext", "list"]);
    NAMES.forEach(edit);

    for (const { action, name } of steps) {
      if (action === "enable") enabled.add(name);
      if (action === "disable") enabled.delete(name);
      if (action === "edit") edit(name);
      if (action.startsWith("break")) {
        const ending = action === "break syntax" ? "const =" : 'throw new Error("broken");';
        brain.save(`${name}.ts`, registering(`${name}${++versions}`, ending));
        saved[name] = undefined;
      }
      configure();
      running[name] = enabled.has(name) ? (saved[name] ?? running[name]) : undefined;
      // Listing waits until the daemon has taken the change in.
      if (action !== "emit") await brain.ok(["ext", "list"]);
      const labels = [...enabled].flatMap((one) => running[one] ?? []);
      const found = JSON.parse(await brain.ok(["inspect"]));
      expect(found).toEqual([labels, labels.toSorted(), labels.toSorted()]);
    }
  });
  await fc.assert(property, { seed: 20261220, numRuns: 5, endOnFailure: true });
});
