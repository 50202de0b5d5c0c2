import fc from "fast-check";
import { expect, test } from "vitest";
import { merge } from "../../../../starter-pack/outputs/wiki/merge.ts";

const pageOf = (items) => ({
  path: "Daily/x.md",
  properties: { title: "x", type: "daily" },
  lines: items.flatMap((item) => (item % 3 ? [`- item ${item}`] : ["", `## item ${item}`, ""])),
});
const versions = fc.array(fc.subarray([0, 1, 2, 3, 4, 5, 6, 7]), { minLength: 2, maxLength: 5 });
const edits = fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 5 });

test("through any changes of a page, the person's lines stay, once each, beside the new ones", () => {
  const property = fc.property(versions, edits, ([first, ...later], places) => {
    const lines = merge("", pageOf(first)).split("\n");
    for (const [number, [at, apart]] of places.entries()) {
      const own = apart ? ["", `mine ${number}`, ""] : [`mine ${number}`];
      lines.splice(4 + (at % (lines.length - 3)), 0, ...own);
    }
    let text = lines.join("\n");
    const own = text.match(/mine \d/g);
    for (const items of later) {
      text = merge(text, pageOf(items));
      expect(text.match(/mine \d/g)).toEqual(own);
      expect(text.match(/item \d/g) ?? []).toEqual(items.map((item) => `item ${item}`));
      expect(merge(text, pageOf(items))).toBe(text);
    }
  });
  fc.assert(property, { numRuns: 200 });
});
