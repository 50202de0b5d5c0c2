import { dirname } from "node:path";
import { type Conversation, stableId, stripElements, type WholeFile } from "brain/kit";
import { runsOf } from "./blocks.ts";

const NOT_A_PROMPT = /^([/!]|<blank>$|# Fix any errors below|I ran this command(:|$))/;
// After "All" or "Skip all", Aider answers its own questions and logs that as input.
const CONFIRMATION = /\(Y\)es\/\(N\)o.{0,80}: ?(all|skip)$/;
const MODEL = /^(?:Models?|Main model): (\S+)/;
const REASONING = "thinking-content-7bbeb8e1441453ad999a0bbba8a46d4b";
const SCALE: Record<string, number> = { k: 1e3, M: 1e6 };

/** From a line such as `Tokens: 5,244 sent, 1.2k cache hit, 604 received.` */
function amount(line: string, label: string): number | undefined {
  const [, digits, unit = ""] = new RegExp(` ([\\d,.]{1,15})([kM]?) ${label}`).exec(line) ?? [];
  return Math.round(Number(digits?.replaceAll(",", "")) * (SCALE[unit] ?? 1)) || undefined;
}

function readOutput(line: string, conversation: Conversation): void {
  conversation.file(/^Applied edit to (.+)/.exec(line)?.[1]);
  conversation.command(/^Running (.+)/.exec(line)?.[1]);
  if (!line.startsWith("Tokens: ")) return;
  conversation.tokens({
    input: amount(line, "sent"),
    output: amount(line, "received"),
    cacheRead: amount(line, "cache hit"),
    cacheWrite: amount(line, "cache write"),
  });
}

function withoutReasoning(answer: string): string | undefined {
  return stripElements(answer, REASONING).split(`<${REASONING}>`, 1)[0];
}

export async function readHistory(file: WholeFile, conversation: Conversation): Promise<void> {
  const cwd = dirname(file.path);
  // Two runs can share a header, so repeats are counted over the whole file.
  const repeats = new Map<string, number>();

  for (const { startedAt, blocks } of runsOf(await file.text())) {
    const sessionId = `aider-${stableId(startedAt ?? cwd).slice(0, 16)}`;
    let model: string | undefined;
    for (const { kind, lines } of blocks) {
      const text = lines.join("\n").trim();
      if (kind === "answer") {
        conversation.answer(withoutReasoning(text));
      } else if (kind === "output") {
        for (const line of lines) {
          model = MODEL.exec(line)?.[1] ?? model;
          readOutput(line, conversation);
        }
      } else if (!CONFIRMATION.test(text)) {
        conversation.end();
        if (NOT_A_PROMPT.test(text)) continue;
        // No path and only the first line: the file may move, and the prompt be half written.
        const key = stableId(startedAt, text.split("\n", 1));
        const repeat = repeats.get(key) ?? 0;
        repeats.set(key, repeat + 1);
        conversation.prompt({ id: stableId(key, repeat), text, time: startedAt, sessionId, cwd });
        conversation.model(model);
      }
    }
    conversation.end();
    await file.pause();
  }
}
