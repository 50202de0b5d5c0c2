import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { testBrain } from "./brain.ts";

/** Every stored interaction, oldest first. */
export function stored({ brain }) {
  return Array.fromAsync(brain.storage.interactions());
}

/** Every stored `[prompt, response]`, oldest first. */
export async function pairs(kernel) {
  return (await stored(kernel)).map(({ prompt, response }) => [prompt, response]);
}

/** What a harvester says about itself. */
export async function reportOf({ brain }, source) {
  const reports = [];
  await brain.emit("harvester:report", { report: (report) => reports.push(report) });
  return reports.find((report) => report.source === source);
}

/** The content and time of each file below a folder, to show that nothing touched them. */
export function snapshot(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const files = paths.filter((path) => statSync(path).isFile());
  return Object.fromEntries(
    files.map((path) => [path, `${statSync(path).mtimeMs} ${Bun.hash(readFileSync(path))}`]),
  );
}

/** A kernel with one harvester, after its first harvest. */
export async function harvestedBy(source, settings = {}) {
  const kernel = await testBrain({ extensions: [source], settings: { [source]: settings } });
  await kernel.harvest();
  return kernel;
}
