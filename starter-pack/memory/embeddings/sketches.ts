// A first pass over all vectors, by one bit a dimension: 5 MB for 100,000 turns.

/** The signs of a vector's dimensions, eight to a byte. */
export function sketchOf(vector: Float32Array): Uint8Array {
  const sketch = new Uint8Array(Math.ceil(vector.length / 8));
  vector.forEach((value, at) => {
    if (value > 0) sketch[at >> 3] = (sketch[at >> 3] ?? 0) | (1 << (at & 7));
  });
  return sketch;
}

/** For each byte of a sketch and each of its values, the sum of the query where a bit is set. */
function lookUpTable(query: Float32Array, width: number): Float32Array {
  const table = new Float32Array(width * 256);
  for (let byte = 0; byte < width; byte++) {
    for (let value = 1; value < 256; value++) {
      const highest = 31 - Math.clz32(value);
      const others = table[byte * 256 + value - (1 << highest)] ?? 0;
      table[byte * 256 + value] = others + (query[byte * 8 + highest] ?? 0);
    }
  }
  return table;
}

export class Sketches {
  /** The row of each sketch. A row with several passages comes several times. */
  private readonly rows: number[] = [];
  private readonly dropped = new Set<number>();
  private bytes = new Uint8Array();

  constructor(private readonly width: number) {}

  get lastRow(): number {
    return this.rows.at(-1) ?? 0;
  }

  add(row: number, sketches: Uint8Array): void {
    const used = this.rows.length * this.width;
    const needed = used + sketches.length;
    if (needed > this.bytes.length)
      this.bytes = new Uint8Array(this.bytes.buffer.transfer(2 * needed));
    this.bytes.set(sketches, used);
    for (let at = 0; at < sketches.length; at += this.width) this.rows.push(row);
  }

  drop(row: number): void {
    this.dropped.add(row);
  }

  /** About `limit` rows that are likely to be the closest, of `among` or of all. */
  shortlist(query: Float32Array, limit: number, among?: ReadonlySet<number>): number[] {
    const { rows, bytes, width, dropped } = this;
    const table = lookUpTable(query, width);
    let best: { row: number; score: number }[] = [];
    let least = -Infinity;
    const cut = (): void => {
      best = best.sort((a, b) => b.score - a.score).slice(0, limit);
      least = best.at(-1)?.score ?? least;
    };
    // From the newest, which so wins a tie.
    for (let index = rows.length - 1; index >= 0; index--) {
      const row = rows[index] ?? 0;
      if (among && !among.has(row)) continue;
      let score = 0;
      for (let byte = 0, start = index * width; byte < width; byte++) {
        score += table[byte * 256 + (bytes[start + byte] ?? 0)] ?? 0;
      }
      if (score > least && !dropped.has(row) && best.push({ row, score }) >= 2 * limit) cut();
    }
    cut();
    return [...new Set(best.map(({ row }) => row))];
  }
}
