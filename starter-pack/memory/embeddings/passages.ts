import type { Interaction, Memory } from "brain";

/** About 130 tokens. Small models were trained on no more, and their cost grows with the length. */
export const PASSAGE = 600;
/** Of the first passage, a long prompt leaves this much to the answer. */
const ANSWER_SHARE = 200;

/** The start of a text on one line. It reads little more of a giant one than it needs. */
export function opening(text: string, length: number): string {
  return text
    .slice(0, 4 * length)
    .replace(/\s+/g, " ")
    .trim()
    .slice(0, length)
    .toWellFormed();
}

/** What is embedded of a record: how the prompt and the answer begin, then what follows that. */
export function passagesOf(record: Interaction | Memory, most: number): string[] {
  const texts = "content" in record ? [record.content] : [record.prompt, record.response];
  const [prompt = "", answer = ""] = texts.map((text) => opening(text, most * PASSAGE));
  const asked = Math.min(prompt.length, PASSAGE - Math.min(answer.length, ANSWER_SHARE));
  const answered = PASSAGE - asked;
  const passages = [`${prompt.slice(0, asked)} ${answer.slice(0, answered)}`];
  const rest = `${answer.slice(answered)} ${prompt.slice(asked)}`;
  for (let at = 0; at < rest.length && passages.length < most; at += PASSAGE) {
    passages.push(rest.slice(at, at + PASSAGE));
  }
  return passages.map((passage) => passage.trim().toWellFormed()).filter(Boolean);
}
