// The notes of spans that were open when the disk failed. They must still count if the process dies, but a full disk
// takes no `ENDED` frame. So when such a span ends, its note is overwritten with one, which needs no new room.
import { Writer } from "../otlp/writer.js";
import { overwrite, readFileSync } from "./disk.js";
import { closeFrame, ENDED, FRAME_BYTES, HEADER_BYTES, openFrame, RECORD, readFrames, STARTED } from "./format.js";
import { spanIdOf } from "./open-spans.js";

export interface Stranded {
  path: string;
  /** By span id. */
  notes: Map<string, { at: number; frame: Buffer }>;
  end(spanId: string): void;
}

/** A note whose span is not among `open` is ended at once: its end was never written. Throws if the file is unreadable. */
export function strand(path: string, open: Set<string>): Stranded {
  const file = readFileSync(path);
  const notes: Stranded["notes"] = new Map();
  readFrames(file, HEADER_BYTES, {
    frame(kind, start, end) {
      const at = start - FRAME_BYTES;
      if (kind === STARTED) notes.set(spanIdOf(file, kind, start), { at, frame: Buffer.from(file.subarray(at, end)) });
      else if (kind === RECORD || kind === ENDED) notes.delete(spanIdOf(file, kind, start));
    },
    damaged() {},
  });

  function end(spanId: string): void {
    const note = notes.get(spanId);
    if (note === undefined) return;
    notes.delete(spanId);
    const [out, content] = [new Writer(note.frame.length + 64), Buffer.alloc(note.frame.length - FRAME_BYTES)];
    content.write(spanId, "hex");
    const frame = openFrame(out);
    out.raw(content);
    closeFrame(out, frame, ENDED);
    overwrite(path, note.at, out.written());
  }

  for (const spanId of notes.keys()) if (!open.has(spanId)) end(spanId);
  return { path, notes, end };
}
