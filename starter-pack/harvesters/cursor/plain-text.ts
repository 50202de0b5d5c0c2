import { type JsonObject, stripElements } from "brain/kit";

const ROLE = /^(user|assistant):\s*$/;
// Such a section is its first line and the indented ones after it.
const SECTION = /^\[(Thinking|Tool call|Tool result)\] ?(.*)/;
const MARKERS = [
  "user:",
  "assistant:",
  "<user_query>",
  "[Thinking]",
  "[Tool call]",
  "[Tool result]",
];

function answerBlocks(lines: string[]): JsonObject[] {
  const prose: string[] = [];
  const calls: JsonObject[] = [];
  let section: Record<string, string> | undefined;
  for (const line of lines) {
    const [, kind, name = ""] = SECTION.exec(line) ?? [];
    if (kind) {
      section = {};
      if (kind === "Tool call") calls.push({ type: "tool_use", name: name.trim(), input: section });
    } else if (section && /^\s/.test(line)) {
      const [, key, value = ""] = /^ {2}(\w+): (.*)/.exec(line) ?? [];
      if (key) section[key] = value;
    } else {
      if (line) section = undefined;
      if (line || !section || prose.at(-1)) prose.push(line);
    }
  }
  return [{ type: "text", text: stripElements(prose.join("\n"), "think") }, ...calls];
}

/** An older `.txt` transcript, in the shape of the lines of a newer one. */
export function plainMessages(text: string): JsonObject[] {
  const messages: { role: string; lines: string[] }[] = [];
  const written = text.split(/\r?\n/);
  // Half a marker at the end would be taken for words.
  if (MARKERS.some((marker) => marker.startsWith(written.at(-1) ?? ""))) written.pop();
  let inQuery = false;
  for (const line of written) {
    const role = inQuery ? undefined : ROLE.exec(line)?.[1];
    if (role) messages.push({ role, lines: [] });
    else messages.at(-1)?.lines.push(line);
    if (messages.at(-1)?.role === "user" && line.startsWith("<user_query>")) inQuery = true;
    if (line.includes("</user_query>")) inQuery = false;
  }
  // That prompt is half written.
  if (inQuery) messages.pop();
  return messages.map(({ role, lines }) => ({
    role,
    message: { content: role === "user" ? lines.join("\n") : answerBlocks(lines) },
  }));
}
