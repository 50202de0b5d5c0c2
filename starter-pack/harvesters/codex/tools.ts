import { posix, win32 } from "node:path";
import { asObject, asText, type Conversation, type JsonObject, parseJson } from "brain/kit";

const SHELLS = new Set(["shell", "shell_command", "exec_command", "container.exec"]);
const SCRIPT_FLAG = /^(-l?c|-Command|\/c)$/i;
const PATCHED_FILE = /^\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)$/gm;

/** A command is a line, or a list of arguments such as `["bash", "-lc", LINE]`. */
export function commandLine(command: unknown): string | undefined {
  if (!Array.isArray(command)) return asText(command);
  const words = command.flatMap((word) => asText(word) ?? []);
  const runsScript = words.length >= 3 && SCRIPT_FLAG.test(words.at(-2) ?? "");
  return runsScript && /(sh|shell|cmd)(\.exe)?$/i.test(words[0] ?? "")
    ? words.at(-1)
    : words.join(" ");
}

/** Patches may name a file by a relative path, and the events about them by its full one. */
function fullPath(path: string, cwd: string | undefined): string {
  if (!cwd || win32.isAbsolute(path)) return path;
  return (cwd.startsWith("/") ? posix : win32).join(cwd, path);
}

/** Notes the files and commands in a call that the model made. */
export function readToolCall(call: JsonObject, conversation: Conversation, cwd?: string): void {
  const input = asObject(call.action ?? parseJson(call.arguments));
  const isShell = call.type === "local_shell_call" || SHELLS.has(asText(call.name) ?? "");
  const line = isShell ? commandLine(input.cmd ?? input.command) : undefined;
  if (!line?.startsWith("apply_patch")) conversation.command(line);
  if (call.name === "view_image") conversation.file(asText(input.path));

  const patch = call.name === "apply_patch" ? asText(call.input ?? input.input) : line;
  if (!patch?.includes("*** Begin Patch")) return;
  for (const [, path = ""] of patch.matchAll(PATCHED_FILE)) {
    conversation.file(fullPath(path.trim(), asText(input.workdir) ?? cwd));
  }
}
