import { asNumber, type JsonObject, type WholeFile } from "brain/kit";

const KIND = { whole: 0, set: 1, append: 2, remove: 3 };
const FORBIDDEN = new Set(["__proto__", "constructor", "prototype"]);

/** An index past the end of a list could make it any size. */
function canHold(parent: unknown, key: unknown): parent is object {
  if (Array.isArray(parent)) return typeof key === "number" && key >= 0 && key <= parent.length;
  const named = typeof key === "number" || (typeof key === "string" && !FORBIDDEN.has(key));
  return typeof parent === "object" && parent !== null && named;
}

/** Makes one change at the path `k`, and says whether that path exists. */
function apply(session: unknown, { kind, k, v, i }: JsonObject): boolean {
  if (!Array.isArray(k) || k.length === 0) return false;
  let parent = session;
  for (const step of k.slice(0, -1)) {
    parent = canHold(parent, step) ? Reflect.get(parent, step) : undefined;
  }
  const key = k.at(-1);
  if (!canHold(parent, key)) return false;
  if (kind !== KIND.append) return Reflect.set(parent, key, kind === KIND.set ? v : undefined);

  const list: unknown = Reflect.get(parent, key) ?? [];
  if (!Array.isArray(list)) return false;
  list.splice(asNumber(i) ?? list.length);
  for (const item of Array.isArray(v) ? v : []) list.push(item);
  return Reflect.set(parent, key, list);
}

/** The session that a `.jsonl` file describes. Its lines are changes to one object. */
export async function replay(file: WholeFile): Promise<unknown> {
  let session: unknown;
  await file.records((change) => {
    const { kind } = change;
    if (kind === KIND.whole) session = change.v;
    const known = kind === KIND.set || kind === KIND.append || kind === KIND.remove;
    if (known && !apply(session, change)) file.skip("a change does not fit the session");
  });
  return session;
}
