import type { ExtensionDatabase, Link, Storage } from "brain";
import { enqueue, filterOf, unitOf } from "./ledger.ts";
import { ConversationLinks, linksOfRule } from "./links.ts";
import type { Roots } from "./things.ts";

const UNITS_PER_WRITE = 50;
const TURNS_PER_READ = 200;

export interface Pass {
  storage: Storage;
  db: ExtensionDatabase;
  /** Called between batches, with the number of conversations left. It may throw to stop. */
  step(left: number): void;
}

async function rootsOf(storage: Storage): Promise<Roots> {
  const foldersIn = (aliases: string[]): string[] =>
    aliases
      .filter((alias) => !alias.startsWith("remote:"))
      .map((alias) => alias.replace(/^\w{2,}:/, "").replaceAll("\\", "/"))
      .sort((a, b) => b.length - a.length);
  const projects = await storage.listProjects();
  return new Map(projects.map(({ name, aliases }) => [name, foldersIn(aliases)]));
}

async function readUnit(
  storage: Storage,
  unit: string,
  roots: Roots,
): Promise<{ links: Link[]; turns: number }> {
  const conversations = new Map<string, ConversationLinks>();
  let turns = 0;
  let after: string | undefined;
  do {
    const page = await storage.listInteractions({
      ...filterOf(unit),
      limit: TURNS_PER_READ,
      after,
    });
    for (const turn of page.items.filter((item) => unitOf(item) === unit)) {
      const key = turn.sessionId === undefined ? turn.id : turn.source;
      const conversation = conversations.get(key) ?? new ConversationLinks(roots);
      conversations.set(key, conversation);
      conversation.add(turn);
      turns++;
    }
    after = page.next;
  } while (after);
  return { links: [...conversations.values()].flatMap((one) => one.links()), turns };
}

/** A unit leaves the queue only once its links are stored, and storing them twice is harmless. */
async function linkWaiting({ storage, db, step }: Pass): Promise<void> {
  const waiting = db.query<{ n: number; unit: string }, []>("SELECT * FROM waiting").all();
  if (waiting.length === 0) return;
  const roots = await rootsOf(storage);
  while (waiting.length > 0) {
    step(waiting.length);
    const batch = waiting.splice(0, UNITS_PER_WRITE);
    const read = await Promise.all(
      batch.map(async (entry) => ({ ...entry, ...(await readUnit(storage, entry.unit, roots)) })),
    );
    const links = read.flatMap((entry) => entry.links);
    if (links.length > 0) await storage.putLinks(links);
    db.transaction(() => {
      for (const { n, unit, turns } of read) {
        db.query("REPLACE INTO linked VALUES (?, ?)").run(unit, turns);
        db.query("DELETE FROM waiting WHERE n = ?").run(n);
      }
    })();
    await new Promise(setImmediate);
  }
}

/** Queues what changed unseen: history from while the graph was off, and what lost a turn. */
async function findMissed({ storage, db }: Pass): Promise<void> {
  const linked = db.query<{ turns: number }, []>("SELECT total(turns) AS turns FROM linked").get();
  if (linked?.turns === (await storage.getStats()).interactions) return;
  const rows = db.query<{ unit: string; turns: number }, []>("SELECT * FROM linked").all();
  const surplus = new Map(rows.map(({ unit, turns }) => [unit, -turns]));
  for await (const turn of storage.interactions()) {
    const unit = unitOf(turn);
    surplus.set(unit, (surplus.get(unit) ?? 0) + 1);
  }
  db.transaction(() => {
    for (const [unit, turns] of surplus) if (turns !== 0) enqueue(db, unit);
  })();
}

async function linkRules({ storage, db }: Pass): Promise<void> {
  const isLinked = db.query("SELECT 1 FROM rules WHERE id = ? AND version = ?");
  const versions = new Map<string, string>();
  const links: Link[] = [];
  let roots: Roots | undefined;
  for await (const rule of storage.memories({ kind: "rule" })) {
    const version = Bun.hash(JSON.stringify(rule)).toString(36);
    if (rule.metadata?.state !== "active" || isLinked.get(rule.id, version)) continue;
    roots ??= await rootsOf(storage);
    links.push(...linksOfRule(rule, await storage.getInteractions(rule.evidence ?? []), roots));
    versions.set(rule.id, version);
  }
  if (links.length > 0) await storage.putLinks(links);
  for (const entry of versions) db.query("REPLACE INTO rules VALUES (?, ?)").run(...entry);
}

/** Links all that is stored and not linked yet. It can be stopped anywhere and run again. */
export async function catchUp(pass: Pass): Promise<void> {
  await linkWaiting(pass);
  await findMissed(pass);
  await linkWaiting(pass);
  await linkRules(pass);
}
