/** A rule as it is kept: what the person said and decided. Its state follows from that. */
import type { Memory } from "brain";
import type { Rule, RuleState } from "brain/kit";
import { z } from "zod";

const statement = z.object({
  /** Missing when it came through a command. */
  interactionId: z.string().optional(),
  sessionId: z.string().optional(),
  project: z.string().optional(),
  timestamp: z.number(),
  quote: z.string(),
  /** An `incidental` one stood in a brief for one task, and gains nothing by being repeated. */
  certainty: z.enum(["clear", "doubtful", "incidental"]),
  /** Where it was said to hold, if that was said. */
  reach: z.enum(["everywhere", "here"]).optional(),
  /** It was announced as replacing something. */
  change: z.boolean().optional(),
});

const grounds = z.object({
  /** Oldest first. */
  statements: z.array(statement).min(1),
  /** The person's last word on it. `project` is the scope that they chose, `null` being global. */
  decision: z
    .object({ accepted: z.boolean(), timestamp: z.number(), project: z.string().nullish() })
    .optional(),
  /** The person's own wording, in place of a quote. */
  wording: z.string().optional(),
  /** What a model made of it while it was proposed. */
  verdict: z.object({ lasting: z.boolean(), model: z.string() }).optional(),
});

export type Statement = z.output<typeof statement>;

export interface RuleRecord extends z.output<typeof grounds> {
  id: string;
  history?: Memory["history"];
}

/** What follows from a record and those that contradict it. */
export interface Standing {
  text: string;
  state: RuleState;
  project?: string;
  supersededBy?: string;
}

const state = z.enum(["active", "proposed", "superseded", "rejected"]).catch("proposed");

export function isMine({ metadata }: Pick<Memory, "metadata">): boolean {
  return metadata?.owner === undefined && !metadata?.thirdParty;
}

/** Other people's rules are only ever proposed. */
export function stateOf(memory: Memory): RuleState {
  const given = state.parse(memory.metadata?.state);
  return given === "active" && !isMine(memory) ? "proposed" : given;
}

/** Nothing for a teammate's rule, or for one that another extension wrote in its own way. */
export function recordOf(memory: Memory): RuleRecord | undefined {
  const parsed = isMine(memory) ? grounds.safeParse(memory.metadata).data : undefined;
  return parsed && { id: memory.id, history: memory.history, ...parsed };
}

export function textOf({ wording, statements }: RuleRecord): string {
  const best = statements.find(({ certainty }) => certainty === "clear") ?? statements[0];
  return wording ?? best?.quote ?? "";
}

/** When a command last added the rule or decided on it. */
export function confirmedAt({ statements, decision }: RuleRecord): number | undefined {
  return (decision ?? statements.findLast((said) => said.interactionId === undefined))?.timestamp;
}

export function memoryOf(record: RuleRecord, standing: Standing, old?: Memory): Memory {
  const { id, statements, decision, wording, verdict } = record;
  const { text, state, project, supersededBy } = standing;
  // An import keeps the newer copy, so one that was judged must be newer than one just derived.
  const firstSaid = (statements[0]?.timestamp ?? 0) + (verdict || decision ? 1 : 0);
  return {
    id,
    kind: "rule",
    layer: "deep",
    source: "rules",
    content: text,
    project,
    timestamp: Math.max(firstSaid, confirmedAt(record) ?? 0),
    evidence: [...new Set(statements.flatMap(({ interactionId }) => interactionId ?? []))],
    // Only edits make history. A quote that gave way to another may have been forgotten.
    history: wording === undefined ? [] : record.history,
    metadata: { ...old?.metadata, state, supersededBy, statements, decision, wording, verdict },
  };
}

export function ruleOf(memory: Memory): Rule {
  const { id, content, timestamp, metadata } = memory;
  const cited = memory.evidence?.map((interactionId) => {
    return { interactionId, quote: content, timestamp };
  });
  const said = grounds.safeParse(metadata).data?.statements ?? cited ?? [];
  return {
    id,
    text: content,
    state: stateOf(memory),
    project: memory.project ?? null,
    evidence: said.flatMap(({ interactionId, quote, timestamp }) =>
      interactionId === undefined ? [] : { interactionId, quote, timestamp },
    ),
    history: (memory.history ?? []).map((old) => ({ text: old.content, timestamp: old.timestamp })),
    supersededBy: z.string().safeParse(metadata?.supersededBy).data,
    owner: z.string().safeParse(metadata?.owner).data,
  };
}
