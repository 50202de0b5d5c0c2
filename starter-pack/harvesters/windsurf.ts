import { basename } from "node:path";
import type { BrainAPI, Manifest } from "brain";
import {
  asObject,
  asText,
  type Conversation,
  type HarvesterSettings,
  harvester,
  harvesterSettings,
  type JsonObject,
  pathOfUri,
  stableId,
  type WholeFile,
  wholeLog,
} from "brain/kit";

export const manifest: Manifest = {
  description: "Reads the transcripts that Windsurf writes for hooks",
  settings: harvesterSettings,
};

const ENCRYPTED =
  "Windsurf's own history (~/.codeium/windsurf/cascade) is encrypted and cannot be read. It " +
  "writes readable transcripts only while ~/.codeium/windsurf/hooks.json has a " +
  "post_cascade_response_with_transcript hook.";

interface Step {
  prompt?: string;
  answer?: string;
  file?: string;
  command?: string;
  cwd?: string;
}

/** A line's details are in an object named after its type. */
function stepOf(line: JsonObject): Step {
  const details = asObject(line[asText(line.type) ?? ""]);
  switch (line.type) {
    case "user_input":
      return { prompt: asText(details.user_response) ?? "" };
    case "planner_response":
      return { answer: asText(details.response) };
    case "view_file":
    case "code_action":
      return { file: pathOfUri(details.path) };
    case "run_command": {
      const command = details.user_rejected ? undefined : asText(details.command);
      return { command, cwd: pathOfUri(details.cwd) };
    }
    default:
      return {};
  }
}

async function readTranscript(file: WholeFile, conversation: Conversation): Promise<void> {
  const steps: Step[] = [];
  await file.records((line) => steps.push(stepOf(line)));
  const sessionId = basename(file.path, ".jsonl");
  // Only commands say where the conversation was held.
  const cwd = steps.find((step) => step.cwd)?.cwd;
  for (const step of steps) {
    if (step.prompt !== undefined) {
      // With the text in the id, a prompt that replaces a reverted one does not overwrite it.
      const id = stableId(sessionId, conversation.prompts, step.prompt);
      conversation.prompt({ id, text: step.prompt, sessionId, cwd });
    }
    conversation.answer(step.answer);
    conversation.file(step.file);
    conversation.command(step.command);
  }
}

export default function windsurf(brain: BrainAPI<HarvesterSettings>): void {
  harvester(brain, {
    name: "windsurf",
    places: () => ["~/.windsurf/transcripts"],
    formats: [wholeLog({ files: ["*.jsonl", "transcripts/*.jsonl"], read: readTranscript })],
    notes: [ENCRYPTED],
  });
}
