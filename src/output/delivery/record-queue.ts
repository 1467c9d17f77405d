// A queue of records as they are, for sinks that hand them to someone else's code.

import { settings } from "../../core/config/settings.js";
import type { Sink } from "../../core/pipeline/sink.js";
import { weigh } from "../../core/record/size.js";
import type { AnyRecord } from "../../core/record/types.js";
import type { Signal } from "../../core/runtime/runtime.js";
import { Queue } from "./queue.js";
import type { Batch, Outcome, Schedule } from "./queue-types.js";

interface Held<R> {
  record: R;
  bytes: number;
}

interface RecordBatch<R> extends Batch {
  held: Held<R>[];
}

export interface Sender<R> {
  name: string;
  timeout: number;
  send(records: R[], done: (outcome: Outcome) => void, signal: AbortSignal): void;
}

/** Foreign code cannot always tell an outage from a refusal, and one bad batch must not block the rest for ever. */
export const DEFAULT_RETRIES = 20;

function batchOf<R>(held: Held<R>[]): RecordBatch<R> {
  return { held, count: held.length, bytes: held.reduce((sum, { bytes }) => sum + bytes, 0) };
}

export function createRecordQueue<R extends AnyRecord>(
  signal: Signal,
  sender: Sender<R>,
  schedule: Schedule,
  room?: { used: number },
): { add(record: R): void } & Required<Pick<Sink, "flush" | "close">> {
  let waiting: Held<R>[] = [];
  let next = 0;

  function take(): RecordBatch<R> | undefined {
    const start = next;
    for (
      let room = settings().limits.requestBytes;
      next < waiting.length && next - start < schedule.fullBatch;
      next++
    ) {
      room -= (waiting[next] as Held<R>).bytes;
      if (room < 0 && next > start) break;
    }
    const held = waiting.slice(start, next);
    // Removing each batch from the front would copy the rest each time.
    if (next * 2 >= waiting.length) [waiting, next] = [waiting.slice(next), 0];
    return held.length > 0 ? batchOf(held) : undefined;
  }

  const queue = new Queue<RecordBatch<R>>(
    signal,
    {
      ...sender,
      take,
      send: ({ held }, done, abort) =>
        sender.send(
          held.map(({ record }) => record),
          done,
          abort,
        ),
      split: ({ held, count }) => [batchOf(held.slice(0, count >> 1)), batchOf(held.slice(count >> 1))],
    },
    schedule,
    room,
  );
  return {
    add(record) {
      const bytes = weigh(record);
      if (queue.admit(bytes)) waiting.push({ record, bytes });
    },
    flush: (timeout) => queue.flush(timeout),
    close: () => queue.close(),
  };
}

/** What an HTTP status means where no protocol says more. */
export function outcomeOfStatus(status: number, reason: string, after?: number): Outcome {
  if (status >= 200 && status < 300) return { kind: "accepted" };
  if (status === 408 || status === 429 || status >= 500) return { kind: "retry", reason, after };
  return { kind: status === 413 ? "too large" : "refused", reason };
}
