import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Overview } from "../shapes.ts";

const HUES = 8;

export const OverviewContext = createContext<Overview>({
  interactions: 0,
  memories: 0,
  sources: {},
  projects: [],
  commands: [],
});

export const useOverview = (): Overview => useContext(OverviewContext);

/** The tools, the most used first. */
export function sourcesOf({ sources }: Overview): string[] {
  return Object.entries(sources)
    .sort(([, a], [, b]) => b - a)
    .map(([name]) => name);
}

/** The class that colours a name by its place in a list. The rest are grey. */
export function hueOf(name: string, names: string[]): string {
  const at = names.indexOf(name);
  return at >= 0 && at < HUES ? `hue-${at}` : "hue-other";
}
