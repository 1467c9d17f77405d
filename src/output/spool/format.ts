// Version 1 of the spool's files, as README.md describes it. What is written here must go on being read.
import type { Writer } from "../otlp/writer.js";

export const VERSION = 1;

/** A file opens with this line, the offset up to which it is delivered, that offset's complement, and a flag. */
const TITLE = `spanlog spool ${VERSION}\n`;
export const SENT_AT = TITLE.length;
/** 1 if the writer let go of the file while it lived, so its open spans are not reported as failed. */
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

/** A frame is these three bytes, which no UTF-8 text holds, its kind, and the length and checksum of its content. */
const MAGIC_BYTES = Uint8Array.of(0xff, 0xf5, 0xc1);
const MAGIC = 0xc1f5ff;
export const FRAME_BYTES = 12;

const mixed = (sum: number, word: number): number => {
  const product = Math.imul(sum ^ word, 0x9e3779b1);
  return (product << 15) | (product >>> 17);
};

/** Each step is invertible, so a change within one word always shows. A call to zlib's CRC costs three times this. */
function checksum(kind: number, view: DataView, start: number, end: number): number {
  let sum = ((end - start) << 3) | kind;
  let at = start;
  for (; at + 4 <= end; at += 4) sum = mixed(sum, view.getInt32(at, true));
  for (; at < end; at++) sum = mixed(sum, view.getUint8(at));
  return sum;
}

/** Returns what `closeFrame` needs. */
export const openFrame = (out: Writer): number => out.open(0, FRAME_BYTES - 1) - FRAME_BYTES;

export function closeFrame({ view, length }: Writer, at: number, kind: number): void {
  view.setInt32(at, MAGIC | (kind << 24), true);
  view.setUint32(at + 4, length - at - FRAME_BYTES, true);
  view.setInt32(at + 8, checksum(kind, view, at + FRAME_BYTES, length), true);
}

export const frameSize = (head: Buffer, at = 0): number => FRAME_BYTES + head.readUInt32LE(at + 4);

/** Where the frame at `at` ends, or 0 if no whole one of this kind stands there. */
function endOfFrame(view: DataView, at: number, kind: number): number {
  if (at + FRAME_BYTES > view.byteLength || (view.getInt32(at, true) & 0xffffff) !== MAGIC) return 0;
  const end = at + FRAME_BYTES + view.getUint32(at + 4, true);
  return end <= view.byteLength && checksum(kind, view, at + FRAME_BYTES, end) === view.getInt32(at + 8, true)
    ? end
    : 0;
}

export interface FrameReader {
  /** May overwrite the file up to `end`. */
  frame(kind: number, start: number, end: number): void;
  /** `kind` is `RECORD` or `STARTED`, as far as can be told. */
  damaged(kind: number, at: number): void;
}

/** After damage it looks for the next frame's first bytes, so a damaged record costs only itself. */
export function readFrames(file: Buffer, from: number, reader: FrameReader): void {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  for (let at = from; at < file.length; ) {
    const kind = file[at + 3] as number;
    const end = endOfFrame(view, at, kind);
    if (end > 0) {
      reader.frame(kind, at + FRAME_BYTES, end);
      at = end;
      continue;
    }
    // The damage may be to the kind itself.
    const was = [RESOURCE, RECORD, STARTED, ENDED].find((other) => endOfFrame(view, at, other) > 0) ?? kind;
    if (was !== RESOURCE && was !== ENDED) reader.damaged(was === STARTED ? STARTED : RECORD, at);
    const next = file.indexOf(MAGIC_BYTES, at + 1);
    at = next < 0 ? file.length : next;
  }
}
