import { randomUUID } from "node:crypto";
import { type FileHandle, open, stat, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import { BrainError, messageOf } from "brain";
import yauzl from "yauzl";
import { type Bytes, type Content, peek, readRange } from "./bytes.ts";
import { mentionsChats, readChats } from "./chats.ts";
import { type Entry, problem } from "./entries.ts";

const USUAL_NAME = /(^|\/)conversations(-\d+)?\.json$/;

class RangeReader extends yauzl.RandomAccessReader {
  constructor(private readonly file: FileHandle) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(readRange(this.file, start, end), { objectMode: false });
  }
}

/** A zip's index is at its end, so a pipe is copied first, to a file that has no name. */
async function seekable(bytes: Bytes, path?: string): Promise<FileHandle> {
  if (path && (await stat(path)).isFile()) return open(path);
  const copy = join(tmpdir(), `brain-import-${randomUUID()}`);
  const file = await open(copy, "wx+", 0o600);
  try {
    await unlink(copy);
    for await (const chunk of bytes) await file.appendFile(chunk);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** yauzl leaves the checksum to its caller. */
async function* inflate(zip: yauzl.ZipFile, member: yauzl.Entry): Bytes {
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(member)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== member.crc32) throw new BrainError("its checksum is wrong. Download it again");
}

/**
 * Of a file that is no export only the start is unpacked. People's uploads are in the zip too, so
 * a fault counts only in a file that has the usual name or has shown a conversation.
 */
async function* readMember(zip: yauzl.ZipFile, member: yauzl.Entry): AsyncGenerator<Entry> {
  const { generalPurposeBitFlag, fileNameRaw, extraFields } = member;
  const name = yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false);
  const fault = (reason: string): Entry => ({ ...problem(`${name}: ${reason}`), line: 0, size: 0 });
  const bytes = inflate(zip, member);
  let isExport = USUAL_NAME.test(name);
  try {
    const content = await peek(bytes);
    if (!isExport && !mentionsChats(content.head)) return;
    for await (const entry of readChats(content)) {
      isExport ||= entry.kind !== "problem";
      if (entry.kind !== "problem") yield { ...entry, line: 0 };
      else if (isExport) yield fault(`line ${entry.line}: ${entry.reason}`);
    }
  } catch (error) {
    if (isExport) yield fault(messageOf(error));
  } finally {
    await bytes[Symbol.asyncIterator]().return?.();
  }
}

/** Reads the conversations in an account export. Nothing in it is written to disk by its name. */
export async function* readZip({ bytes }: Content, path?: string): AsyncGenerator<Entry> {
  await using file = await seekable(bytes, path);
  let found = false;
  try {
    const { size } = await file.stat();
    // With decoding on, one odd file name would fail the whole archive.
    const options = { lazyEntries: true, decodeStrings: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new RangeReader(file), size, options);
    for await (const member of zip.eachEntry()) {
      for await (const entry of readMember(zip, member)) {
        found = true;
        yield entry;
      }
    }
  } catch (error) {
    throw new BrainError(
      `a zip archive that cannot be read (${messageOf(error)}). ` +
        "Download it again, or unpack it and import the conversations files",
    );
  }
  if (found) return;
  throw new BrainError(
    "a zip archive with no ChatGPT or claude.ai conversations. " +
      "If it holds JSON Lines or another zip, unpack it and import that",
  );
}
