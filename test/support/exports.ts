import { crc32, deflateRawSync } from "node:zlib";

/** A ChatGPT conversation. Each `[id, role, text, fields]` follows the one before it. */
export function chatgptChat(id, messages, fields = {}) {
  const mapping = { root: { id: "root", parent: null, message: null } };
  let last = "root";
  for (const [key, role, text, { parent = last, ...rest } = {}] of messages) {
    const content = { content_type: "text", parts: [text].flat() };
    mapping[key] = { id: key, parent, message: { id: key, author: { role }, content, ...rest } };
    last = key;
  }
  return { id, create_time: 1767225600.5, mapping, current_node: last, ...fields };
}

/** A claude.ai conversation, from `[uuid, sender, text, fields]`. */
export function claudeChat(uuid, messages, fields = {}) {
  const chat_messages = messages.map(([uuid, sender, text, rest]) => {
    const created_at = "2026-01-02T00:00:00.123456Z";
    return { uuid, sender, text, content: [{ type: "text", text }], created_at, ...rest };
  });
  return { uuid, name: "A chat", chat_messages, ...fields };
}

/** Little-endian numbers, each given as `[bytes, value]`. */
function numbers(...fields) {
  return Buffer.concat(
    fields.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );
}

/** A zip64 archive of `{ name: content }`, with every size and offset in its 64-bit field. */
export function zip64(files) {
  const MAX = 0xffffffff;
  const bodies = [];
  const index = [];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, raw] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(raw);
    const extra = numbers([2, 1], [2, 24], [8, raw.length], [8, packed.length], [8, offset]);
    const method = numbers([2, 45], [2, 0], [2, 8], [4, 0], [4, crc32(raw)]);
    const sizes = numbers([4, MAX], [4, MAX], [2, name.length], [2, extra.length]);
    const body = Buffer.concat([numbers([4, 0x04034b50]), method, sizes, name, extra, packed]);
    const place = numbers([6, 0], [4, 0], [4, MAX]);
    index.push(numbers([4, 0x02014b50], [2, 45]), method, sizes, place, name, extra);
    bodies.push(body);
    offset += body.length;
  }
  const directory = Buffer.concat(index);
  const entries = [8, bodies.length];
  return Buffer.concat([
    ...bodies,
    directory,
    numbers([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0], entries, entries),
    numbers([8, directory.length], [8, offset]),
    numbers([4, 0x07064b50], [4, 0], [8, offset + directory.length], [4, 1]),
    numbers([4, 0x06054b50], [4, 0], [4, MAX], [4, MAX], [4, MAX], [2, 0]),
  ]);
}
