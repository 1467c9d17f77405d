// Version 1 of the spool's files, as docs/delivery.md describes it. What is written here must go on being read.
import type { Writer } from "../otlp/writer.js";

export const VERSION = 1;

/** A file opens with this line, the offset up to which it is delivered, that offset's complement, and a flag. */
const TITLE = `spanlog spool ${VERSION}\n`;
export const SENT_AT = TITLE.length;
/** 1 if the writer let go of the file while it lived, so that its open spans did not die. */
export const RELEASED_AT = SENT_AT + 8;
export const HEADER_BYTES = RELEASED_AT + 1;

export function sentMark(offset: number): Buffer {
  const mark = Buffer.alloc(8);
  mark.writeUInt32LE(offset);
  mark.writeInt32LE(~offset, 4);
  return mark;
}

export const newHeader = (): Buffer => Buffer.concat([Buffer.from(TITLE), sentMark(0), Buffer.of(0)]);

/** A damaged mark means that all is sent again. */
export function sentUpTo(file: Buffer): number {
  const isWhole = file.length >= HEADER_BYTES && ~file.readInt32LE(SENT_AT) === file.readInt32LE(SENT_AT + 4);
  return Math.max(isWhole ? file.readUInt32LE(SENT_AT) : 0, HEADER_BYTES);
}

/** The fields of `ResourceSpans` or `ResourceLogs` other than the scopes. */
export const RESOURCE = 1;
/** A `ScopeSpans` or `ScopeLogs` with one record, which comes first. */
export const RECORD = 2;
/** The same, for a trace's first span as it starts. A later `RECORD` or `ENDED` with its id cancels it. */
export const STARTED = 3;
/** The id of a span that ended without a record. */
export const ENDED = 4;

/** A frame is these three bytes, which no UTF-8 text holds, its kind, and the length and CRC-32 of its content. */
const MAGIC = [0xff, 0xf5, 0xc1] as const;
export const FRAME_BYTES = 12;
const BLANK = new Uint8Array(FRAME_BYTES);

let crc32: ((bytes: Uint8Array, start: number) => number) | undefined;

/** The kind is the checksum's starting value, so that it is covered too. */
function checksum(kind: number, bytes: Uint8Array, start: number, end: number): number {
  crc32 ??= process.getBuiltinModule("node:zlib").crc32;
  return crc32(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start), kind);
}

/** Returns what `closeFrame` needs. */
export function openFrame(out: Writer): number {
  out.raw(BLANK);
  return out.length - FRAME_BYTES;
}

function setWord(bytes: Uint8Array, at: number, word: number): void {
  for (let index = 0; index < 4; index++) bytes[at + index] = word >>> (8 * index);
}

export function closeFrame({ buffer, length }: Writer, at: number, kind: number): void {
  setWord(buffer, at, MAGIC[0] | (MAGIC[1] << 8) | (MAGIC[2] << 16) | (kind << 24));
  setWord(buffer, at + 4, length - at - FRAME_BYTES);
  setWord(buffer, at + 8, checksum(kind, buffer, at + FRAME_BYTES, length));
}

export const frameSize = (head: Buffer, at = 0): number => FRAME_BYTES + head.readUInt32LE(at + 4);

const hasMagic = (file: Buffer, at: number): boolean =>
  file[at] === MAGIC[0] && file[at + 1] === MAGIC[1] && file[at + 2] === MAGIC[2];

/** Where the frame at `at` ends, or 0 if no whole one of this kind stands there. */
function endOfFrame(file: Buffer, at: number, kind: number): number {
  if (at + FRAME_BYTES > file.length || !hasMagic(file, at)) return 0;
  const end = at + frameSize(file, at);
  if (end > file.length) return 0;
  return checksum(kind, file, at + FRAME_BYTES, end) === file.readUInt32LE(at + 8) ? end : 0;
}

export interface FrameReader {
  /** May overwrite the file up to `end`. */
  frame(kind: number, start: number, end: number): void;
  /** `kind` is `RECORD` or `STARTED`, as far as can be told. */
  damaged(kind: number, at: number): void;
}

/** After damage it looks for the next frame's first bytes, so a damaged record costs only itself. */
export function readFrames(file: Buffer, from: number, reader: FrameReader): void {
  for (let at = from; at < file.length; ) {
    const kind = file[at + 3] as number;
    const end = endOfFrame(file, at, kind);
    if (end > 0) {
      reader.frame(kind, at + FRAME_BYTES, end);
      at = end;
      continue;
    }
    // The damage may be to the kind itself.
    const was = [RESOURCE, RECORD, STARTED, ENDED].find((other) => endOfFrame(file, at, other) > 0) ?? kind;
    if (was !== RESOURCE && was !== ENDED) reader.damaged(was === STARTED ? STARTED : RECORD, at);
    const next = file.indexOf(Uint8Array.from(MAGIC), at + 1);
    at = next < 0 ? file.length : next;
  }
}
