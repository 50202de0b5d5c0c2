/** Takes the secrets out of every part of an interaction or a memory. */
import { type Interaction, LIMITS, type Memory } from "brain";
import { MARK } from "./rule.ts";
import { isSecret, type Kind, kindOf } from "./values.ts";

const KEYS_REMEMBERED = 1000;
const LONGEST_NAME = 64;

export interface RecordRedactor {
  interaction(interaction: Interaction): void;
  memory(memory: Memory): void;
}

export function recordRedactor(redact: (text: string) => string): RecordRedactor {
  // The same few keys come with every interaction.
  const keys = new Map<string, { safe: string; kind?: Kind }>();

  function judgeKey(key: string): { safe: string; kind?: Kind } {
    const known = keys.get(key);
    if (known) return known;
    const verdict = { safe: redact(key), kind: kindOf(key.slice(-LONGEST_NAME)) };
    if (keys.size < KEYS_REMEMBERED && key.length <= LONGEST_NAME) keys.set(key, verdict);
    return verdict;
  }

  function cleanText(text: string, key: string, kind: Kind | undefined): string {
    if (!kind) return redact(text);
    if (isSecret(kind, text)) return MARK;
    // A header's value, such as `Basic …`, is known by the name before it.
    const label = `${key}: `;
    const line = redact(label + text);
    return line.startsWith(label) ? line.slice(label.length) : redact(text);
  }

  /** In a list of arguments, the flag before a value is its name. */
  function cleanList(list: unknown[], key: string, kind: Kind | undefined): void {
    for (const [index, item] of list.entries()) {
      const flag = list[index - 1];
      const isFlag = typeof flag === "string" && flag.startsWith("--");
      const isValue = isFlag && !(typeof item === "string" && item.startsWith("--"));
      list[index] = clean(item, key, isValue ? (judgeKey(flag).kind ?? kind) : kind);
    }
  }

  function cleanObject(object: object, inherited?: Kind): void {
    let renamed = 0;
    for (const [key, value] of Object.entries(object)) {
      const { safe, kind = inherited } = judgeKey(key);
      const cleaned = clean(value, key, kind);
      if (safe === key && cleaned === value) continue;
      let name = safe;
      if (safe !== key) {
        Reflect.deleteProperty(object, key);
        while (Object.hasOwn(object, name)) name = `${safe} ${++renamed}`;
      }
      Reflect.set(object, name, cleaned);
    }
  }

  function clean(value: unknown, key: string, kind: Kind | undefined): unknown {
    if (typeof value === "string") return cleanText(value, key, kind);
    if (typeof value === "number") {
      return kind === "password" && isSecret(kind, String(value)) ? MARK : value;
    }
    if (Array.isArray(value)) cleanList(value, key, kind);
    else if (typeof value === "object" && value !== null) cleanObject(value, kind);
    return value;
  }

  /** The mark can be longer than the secret, and the store refuses a name past its limit. */
  function cleanName(name: string): string {
    return redact(name).slice(0, LIMITS.idLength).toWellFormed();
  }

  function cleanShared(record: Interaction | Memory): void {
    if (record.project) record.project = cleanName(record.project);
    if (record.metadata) cleanObject(record.metadata);
  }

  return {
    interaction(interaction) {
      interaction.prompt = redact(interaction.prompt);
      interaction.response = redact(interaction.response);
      if (interaction.context) interaction.context = redact(interaction.context);
      if (interaction.sessionId) interaction.sessionId = cleanName(interaction.sessionId);
      cleanShared(interaction);
    },
    memory(memory) {
      memory.content = redact(memory.content);
      for (const wording of memory.history ?? []) wording.content = redact(wording.content);
      cleanShared(memory);
    },
  };
}
