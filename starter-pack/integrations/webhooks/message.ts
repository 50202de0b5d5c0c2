import { asObject } from "brain/kit";
import type { Outbound } from "./settings.ts";
import { fieldsOf, fill, fillArgument, fillJson } from "./template.ts";

/** What one delivery sends: a body, or a program's arguments and input. */
export type Message = { body: string } | { args: string[]; stdin: string };

const DISCORD_LENGTH = 2000;

/** Slack reads `<...>` as a link or a mention. */
function escapeForSlack(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** The message for an event, or nothing if `when` does not hold. `data` is plain JSON. */
export function compose(target: Outbound, event: string, data: unknown): Message | undefined {
  const fields = fieldsOf(data, asObject(data).payload, { event });
  const holds = ([path, wanted]: [string, unknown]): boolean =>
    [wanted].flat().some((one) => [fields(path)].flat().includes(one));
  if (!Object.entries(target.when).every(holds)) return undefined;

  const { run, stdin = "", slack, discord, body } = target;
  if (run) {
    const args = run.slice(1).map((template) => fillArgument(template, fields));
    return { args, stdin: fill(stdin, fields) };
  }
  const json = (value: unknown): Message => ({ body: JSON.stringify(value) });
  if (slack) return json({ text: fill(slack, fields, escapeForSlack) });
  if (discord) {
    const content = fill(discord, fields).slice(0, DISCORD_LENGTH).toWellFormed();
    return json({ content, allowed_mentions: { parse: [] } });
  }
  return json(body === undefined ? { event, payload: data } : fillJson(body, fields));
}
