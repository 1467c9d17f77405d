// Turns the frames of a spool file into batches. It writes over the bytes that it is given, as a batch's records must
// stand side by side.
import { type EncodedBatch, endOfRecord, FRAME_BYTES as SCOPE_FRAME_BYTES } from "../otlp/batches.js";
import { HEADER_BYTES, RECORD, RELEASED_AT, RESOURCE, readFrames, sentUpTo } from "./format.js";
import { createOpenSpanFinder } from "./open-spans.js";

export interface Bounds {
  mostInBatch: number;
  /** For a request's records and scopes. */
  mostBytes: number;
}

export interface Contents {
  batches: EncodedBatch[];
  /** For each record in turn, the file's offset up to which all is delivered once that record is. */
  ends: number[];
  damaged: number;
}

function isSame(scope: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
  if (scope.length !== end - start) return false;
  for (let index = 0; index < scope.length; index++) if (scope[index] !== bytes[start + index]) return false;
  return true;
}

/** Gathers frames that stand in `bytes` in order. */
function createGatherer(bytes: Buffer, { batches, ends }: Contents, { mostInBatch, mostBytes }: Bounds) {
  const scopes = new Map<string, Uint8Array>();
  let [batch, scope, length, weight] = [undefined as EncodedBatch | undefined, new Uint8Array() as Uint8Array, 0, 0];

  function scopeAt(start: number, end: number): Uint8Array {
    const key = bytes.toString("latin1", start, end);
    if (!scopes.has(key)) scopes.set(key, Uint8Array.prototype.slice.call(bytes, start, end));
    return scopes.get(key) as Uint8Array;
  }

  return (start: number, end: number, offset: number): void => {
    const scopeStart = Math.min(endOfRecord(bytes, start), end);
    const size = scopeStart - start;
    if (!isSame(scope, bytes, scopeStart, end)) scope = scopeAt(scopeStart, end);
    weight += end - start + SCOPE_FRAME_BYTES;
    if (batch === undefined || batch.count >= mostInBatch || weight > mostBytes) {
      batch = { count: 0, bytes: 0, data: bytes, runs: [] };
      batches.push(batch);
      weight = end - start + SCOPE_FRAME_BYTES;
    }
    bytes.copyWithin(length, start, scopeStart);
    const last = batch.runs[batch.runs.length - 1];
    if (last?.scope === scope) last.end += size;
    else batch.runs.push({ scope, start: length, end: length + size });
    length += size;
    batch.count++;
    batch.bytes += size;
    ends.push(offset);
  };
}

/** For whole frames that this process wrote at `offset`. They go under its present resource. */
export function ownContents(frames: Buffer, offset: number, bounds: Bounds): Contents {
  const contents: Contents = { batches: [], ends: [], damaged: 0 };
  const gather = createGatherer(frames, contents, bounds);
  readFrames(frames, 0, {
    frame: (kind, start, end) => kind === RECORD && gather(start, end, offset + end),
    damaged: () => contents.damaged++,
  });
  return contents;
}

/** What another process has not delivered of a file. With `hasDied`, its open spans come last, as failed. */
export function leftContents(file: Buffer, hasDied: boolean, bounds: Bounds): Contents {
  const contents: Contents = { batches: [], ends: [], damaged: 0 };
  const gather = createGatherer(file, contents, bounds);
  const sent = sentUpTo(file);
  const deaths = hasDied && file[RELEASED_AT] !== 1 ? createOpenSpanFinder(file) : undefined;
  let resource = new Uint8Array();
  readFrames(file, HEADER_BYTES, {
    frame(kind, start, end) {
      deaths?.frame(kind, start, end);
      if (kind === RESOURCE) resource = Uint8Array.prototype.slice.call(file, start, end);
      else if (kind === RECORD && end > sent) gather(start, end, end);
    },
    damaged: (kind, at) => (kind === RECORD ? at >= sent : deaths) && contents.damaged++,
  });

  const failed = deaths?.failedSpans() ?? [];
  const gatherFailed = createGatherer(Buffer.concat(failed), contents, bounds);
  let at = 0;
  for (const { length } of failed) {
    gatherFailed(at, at + length, file.length);
    at += length;
  }
  for (const batch of contents.batches) batch.resource = resource;
  return contents;
}
