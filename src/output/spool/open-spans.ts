// Finds the spans that were open when their process died, and ends them as failed.

import { DIED } from "../../core/pipeline/sink-internals.js";
import { OTHER_ERROR } from "../../core/record/errors.js";
import { endOfRecord } from "../otlp/batches.js";
import { sized, writeAttributes, writeStatus } from "../otlp/encode.js";
import { Writer } from "../otlp/writer.js";
import { ENDED, RECORD, STARTED } from "./format.js";

/** The tag of `end_time_unix_nano`. */
const END_TIME = 0x41;
const SPAN_ATTRIBUTES = 9;
const KIND = 0x30;
/** A span opens with its trace id and its own, each behind a tag and a length. */
const ID_OFFSET = 20;

function bodyOf(bytes: Uint8Array, record: number): number {
  let at = record + 1;
  while ((bytes[at] as number) > 127) at++;
  return at + 1;
}

/** Ids and names come first, then the kind and the two times. */
function endTimeOf(bytes: Buffer, body: number, end: number): bigint {
  let at = body;
  while (at < end && bytes[at] !== KIND) at = endOfRecord(bytes, at);
  return at + 20 <= end && bytes[at + 11] === END_TIME ? bytes.readBigUInt64LE(at + 12) : 0n;
}

/** For a frame of any kind but `RESOURCE`, whose content is at `start`. */
export function spanIdOf(file: Buffer, kind: number, start: number): string {
  const at = kind === ENDED ? start : bodyOf(file, start) + ID_OFFSET;
  return file.toString("hex", at, at + 8);
}

export function createOpenSpanFinder(file: Buffer) {
  const open = new Map<string, Buffer>();
  /** The last sign of life. */
  let latest = 0n;

  function frame(kind: number, start: number, end: number): void {
    if (kind === ENDED) open.delete(spanIdOf(file, kind, start));
    if (kind !== STARTED && (kind !== RECORD || open.size === 0)) return;
    const body = bodyOf(file, start);
    const time = endTimeOf(file, body, end);
    if (time > latest) latest = time;
    if (kind === RECORD) open.delete(spanIdOf(file, kind, start));
    else open.set(spanIdOf(file, kind, start), Buffer.from(file.subarray(start, end)));
  }

  /** In protobuf, a field that comes again takes the place of the earlier one. */
  function failed(started: Buffer): Uint8Array {
    const [out, scope] = [new Writer(started.length + 128), endOfRecord(started, 0)];
    const record = out.open(sized(2));
    out.raw(started.subarray(bodyOf(started, 0), scope));
    out.exactTime(END_TIME, [Number(latest / 1_000_000_000n), Number(latest % 1_000_000_000n)]);
    writeAttributes(out, SPAN_ATTRIBUTES, { "error.type": OTHER_ERROR });
    writeStatus(out, DIED);
    out.close(record);
    out.raw(started.subarray(scope));
    return out.written();
  }

  return { frame, failedSpans: () => [...open.values()].map(failed) };
}
