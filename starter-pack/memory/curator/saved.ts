import type { BrainAPI } from "brain";
import { SKETCH_BYTES, Sketch } from "./sketch.ts";

/** A rebuild holds up a harvest, so it reads no more than the newest turns. */
const REBUILT_TURNS = 20_000;

type Host = Pick<BrainAPI, "db" | "storage">;

function database({ db }: Host): Host["db"] {
  db.migrate(["CREATE TABLE sketch (id INTEGER PRIMARY KEY, bytes BLOB, turns INTEGER)"]);
  return db;
}

export function readSketch(brain: Host): Sketch | undefined {
  const saved = database(brain)
    .query<{ bytes: Uint8Array; turns: number }, []>("SELECT bytes, turns FROM sketch")
    .get();
  return saved?.bytes.length === SKETCH_BYTES ? new Sketch(saved.bytes, saved.turns) : undefined;
}

export function saveSketch(brain: Host, { bytes, turns }: Sketch): void {
  database(brain).run("REPLACE INTO sketch VALUES (1, ?, ?)", [bytes, turns]);
}

export function deleteSketch(brain: Host): void {
  database(brain).run("DELETE FROM sketch");
}

/** The saved sketch, with the turns that a crash, or a time switched off, kept out of it. */
export async function openSketch(brain: Host): Promise<Sketch> {
  const { interactions } = await brain.storage.getStats();
  if (interactions === 0) return new Sketch();
  const sketch = readSketch(brain) ?? new Sketch();
  if (sketch.turns >= interactions) return sketch;
  let read = 0;
  for await (const interaction of brain.storage.interactions({ newestFirst: true })) {
    if (!sketch.knows(interaction.id)) sketch.learn(interaction);
    if (sketch.turns >= interactions || ++read >= REBUILT_TURNS) break;
  }
  sketch.turns = interactions;
  return sketch;
}
