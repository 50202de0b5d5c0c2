import { type Interaction, localTime, type Memory } from "brain";
import { link, nameOf } from "./markdown.ts";

/** Something that memory holds, with the ids of the records that show it. */
export interface Statement {
  text: string;
  ids: string[];
}

/** What the compiler wants a file to say. */
export interface Page {
  /** Within the vault, such as `Daily/2026-03-01.md`. */
  path: string;
  properties: {
    title: string;
    type: string;
    updated?: string;
    /** On a page that is named after what these records say, and so goes when one of them does. */
    sources?: string[];
  };
  /** Markdown, without the title. Each line that holds stored text cites its source. */
  lines: string[];
  /** What a model may sum the page up from. */
  material?: Statement[];
}

export const dayOf = (timestamp: number): string => localTime(timestamp).slice(0, 10);
export const dayPath = (day: string): string => `Daily/${day}.md`;
export const projectPath = (project: string): string => `Projects/${nameOf(project)}.md`;
export const topicPath = (tag: string): string => `Topics/${nameOf(tag)}.md`;
export const dayLink = (day: string): string => link(dayPath(day), day);
export const projectLink = (project: string): string => link(projectPath(project), project);

/** A heading with its lines, or nothing if there are none. */
export function section(heading: string, lines: string[]): string[] {
  return lines.length > 0 ? ["", `## ${heading}`, "", ...lines] : [];
}

/** A record's id and those of its evidence, as forgetting any of them takes it away. */
export function idsOf(record: Interaction | Memory): string[] {
  return [record.id, ...("content" in record ? (record.evidence ?? []) : [])];
}
