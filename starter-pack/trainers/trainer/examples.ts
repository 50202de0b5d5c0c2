/** How one record becomes something to learn from. */
import type { Interaction, Memory } from "brain";
import { asText, isFiller, stableId } from "brain/kit";

export interface Example {
  kind: "interaction" | "rule" | "fact" | "note";
  prompt: string;
  answer: string;
  timestamp: number;
  heldOut: boolean;
  /** The ids of the records that it was made from. */
  sources: string[];
}

/** `answer` is the one that stood, and `rejected` the one that was corrected. */
export interface Preference extends Example {
  rejected: string;
}

const ONE_HELD_OUT_IN = 10;
const TOPIC_WORDS = 3;
const VAGUE = /^(?:always|never|must|use|prefer|avoid|don't|every|instead)$/;
const QUESTIONS = new Map([
  ["rule", "What is my rule about"],
  ["note", "What did I note about"],
  ["fact", "What do we know about"],
  ["decision", "What did we decide about"],
  ["pitfall", "What should I watch out for with"],
  ["todo", "What is left to do about"],
]);

export function conversationOf({ id, sessionId }: Interaction): string {
  return sessionId ?? id;
}

/** Depends on nothing but the conversation's id, so no adapter ever saw what judges it later. */
export function isHeldOut(turn: Interaction): boolean {
  return Number.parseInt(stableId(conversationOf(turn)).slice(0, 8), 16) % ONE_HELD_OUT_IN === 0;
}

/** Neither a teammate's record, nor text that other people wrote. */
export function isMine({ metadata }: Interaction | Memory): boolean {
  return metadata?.thirdParty !== true && metadata?.owner === undefined;
}

export function fromTurn(turn: Interaction): Example {
  const { id, prompt, response: answer, timestamp } = turn;
  return {
    kind: "interaction",
    prompt,
    answer,
    timestamp,
    heldOut: isHeldOut(turn),
    sources: [id],
  };
}

/** A memory is only an answer, so it gets a question from its first telling words. */
export function questionFor({ kind, content, project, metadata }: Memory): string {
  const words = content.match(/[\p{L}\p{N}](?:[\p{L}\p{N}\p{M}_'./-]{0,30}[\p{L}\p{N}])?/gu) ?? [];
  const telling = words.filter((word) => {
    const lower = word.toLowerCase();
    return !isFiller(lower) && !VAGUE.test(lower);
  });
  const topic = [...new Set(telling)].slice(0, TOPIC_WORDS).join(", ") || "this";
  const type = kind === "fact" ? asText(metadata?.type) : undefined;
  const question = QUESTIONS.get(type ?? kind) ?? QUESTIONS.get(kind);
  return `${question} ${topic}${project ? ` in ${project}` : ""}?`;
}
