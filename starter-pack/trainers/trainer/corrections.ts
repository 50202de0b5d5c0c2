/** Only the start of a prompt is read: that is where people say that an answer was wrong. */
const WINDOW = 200;

const CUES = [
  // A bare "no" may answer a question, and "no, thanks" or "no, that's fine" corrects nothing.
  /^(?:no+|nope)\s*[,.!:;–—-]+\s*(?!thanks|thank you|no need|(?:that|it)(?:'s| is) (?:all|it|fine|ok|good|enough))\w/,
  /^(?:wrong|incorrect|not (?:like )?th(?:at|is)|not what i \w+)\s*(?:[,.!:;–—-]|$)/,
  /^(?:(?:actually|sorry|hmm+|wait),? )?(?:that|this)(?:'s| is| was) (?:wrong|incorrect|not (?:right|correct|what i))\b/,
  /^(?:that|this|it) (?:didn't|did not|doesn't|does not|still doesn't) work\b/,
  /^i (?:said|told you|asked (?:you|for)|meant|didn't ask)\b/,
  /^you (?:forgot|missed|broke|ignored|misunderstood|shouldn't have)\b/,
  /^(?:don't do|stop doing|undo|revert) (?:that|this)\b/,
];

/** Whether `prompt` rejects the `answer` before it. English only. */
export function corrects(prompt: string, answer: string): boolean {
  const said = prompt.slice(0, WINDOW).trim().toLowerCase().replaceAll("’", "'");
  const declinesOffer = /^no(?:pe)?\b/.test(said) && answer.trimEnd().endsWith("?");
  return !declinesOffer && CUES.some((cue) => cue.test(said));
}
