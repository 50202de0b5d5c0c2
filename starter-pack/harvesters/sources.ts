import {
  type BrainAPI,
  count,
  type Finding,
  localTime,
  type Manifest,
  printable,
  type SourceReport,
  table,
} from "brain";
import { z } from "zod";

export const manifest: Manifest = {
  description: "Shows where each tool's history is read from",
  apiVersion: 1,
};

interface Source extends Omit<SourceReport, "lastReadAt"> {
  /** False for a source that no running harvester reads, such as an import. */
  harvested: boolean;
  interactions: number;
  lastReadAt: number | null;
}

const PRINTED_SKIPS = 10;

export default function (brain: BrainAPI): void {
  brain.registerCommand(
    "sources",
    async (_input, ctx) => {
      for (const { name, state, error } of brain.extensions.list()) {
        if (state === "active" || state === "disabled") continue;
        ctx.warn(`The extension ${name} is ${state}, so it reads and reports nothing: ${error}`);
      }
      return listSources(brain);
    },
    {
      description: "Show where each tool was looked for, and what was read",
      input: z.object({}),
      format,
    },
  );
  brain.hook("doctor:check", async ({ report }) => {
    for (const finding of findingsOf(await listSources(brain))) report(finding);
  });
}

function findingsOf(sources: Source[]): Finding[] {
  const check = "sources";
  const used = sources.filter(({ files, interactions }) => files + interactions > 0);
  if (used.length === 0) {
    const fix =
      '"brain sources" shows where it looked. Set settings.TOOL.paths, or use "brain import"';
    return [{ check, level: "warning", message: "No tool's history was found", fix }];
  }
  return used.map((one): Finding => {
    const message = headline(one);
    const [first] = one.skipped;
    const notes = one.harvested ? one.notes : [];
    if (!first && one.interactions > 0)
      return { check, level: "ok", message: [message, ...notes].join(". ") };
    const trouble = first ? `skipped ${first.path}: ${first.reason}` : "nothing was stored";
    const fix = 'Mend what "brain sources" lists, then: brain harvest --rescan';
    return { check, level: "warning", message: `${message}; ${trouble}`, fix };
  });
}

/** The fullest first. */
async function listSources(brain: BrainAPI): Promise<Source[]> {
  const reports: SourceReport[] = [];
  await brain.emit("harvester:report", { report: (report) => reports.push(report) });
  const stored = new Map(Object.entries((await brain.storage.getStats()).sources));
  const sources: Source[] = reports.map((report) => ({
    ...report,
    harvested: true,
    interactions: stored.get(report.source) ?? 0,
    lastReadAt: report.lastReadAt ?? null,
  }));
  for (const [source, interactions] of stored) {
    if (reports.some((report) => report.source === source)) continue;
    const unread = { lookedIn: [], files: 0, lastReadAt: null, skipped: [] };
    const notes = [originOf(brain, source)];
    sources.push({ source, ...unread, notes, harvested: false, interactions });
  }
  return sources.sort((a, b) => b.interactions - a.interactions || b.files - a.files);
}

function originOf(brain: BrainAPI, source: string): string {
  const state = brain.extensions.list().find(({ name }) => name === source)?.state;
  if (state === "disabled") return `Its harvester is off. Run: brain ext enable ${source}`;
  if (state === "active") return "Its extension does not report where it reads.";
  if (state) return `Its harvester is ${state}. See: brain ext list`;
  return "Brought by an import or an extension. No harvester reports on it.";
}

function headline({ source, harvested, interactions, files, lastReadAt }: Source): string {
  const facts = [count(interactions, "interaction")];
  if (harvested) facts.push(files > 0 ? count(files, "file") : "no files found");
  if (files > 0) facts.push(lastReadAt ? `last read ${localTime(lastReadAt)}` : "not read yet");
  return printable(`${source}: ${facts.join(", ")}`);
}

function details({ lookedIn, skipped, notes }: Source): string[][] {
  const skips = skipped.slice(0, PRINTED_SKIPS).map(({ path, reason }) => `${path}: ${reason}`);
  const unlisted = skipped.length - skips.length;
  if (unlisted > 0) skips.push(`${count(unlisted, "more file")}, which --json lists`);
  return Object.entries({ "looked in": lookedIn, skipped: skips, note: notes }).flatMap(
    ([label, lines]) => lines.map((line, index) => ["", index === 0 ? label : "", line]),
  );
}

function format(sources: Source[]): string {
  if (sources.length === 0) {
    return 'No harvester is on, and nothing was imported. "brain ext list" shows the harvesters.';
  }
  return sources.map((source) => `${headline(source)}\n${table(details(source))}`).join("\n\n");
}
