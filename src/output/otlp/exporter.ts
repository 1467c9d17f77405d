// The queue of one signal. Each record is encoded once, as it comes: into the spool if there is one, else into memory.

import type { AnyRecord } from "../../core/record/types.js";
import { runtime, type Signal } from "../../core/runtime/runtime.js";
import { warnOnce } from "../../core/runtime/warn.js";
import { Queue } from "../delivery/queue.js";
import { scheduleFromEnvironment } from "../delivery/schedule.js";
import { BatchStore, type EncodedBatch, growthOf, splitBatch, toRequest } from "./batches.js";
import { type HeaderSource, otlpDestination } from "./destination.js";
import { resolveTarget } from "./target.js";
import type { Encode, OtlpOptions } from "./types.js";

export function createExporter(
  signal: Signal,
  options: OtlpOptions,
  headers: HeaderSource | undefined,
  room: { used: number },
) {
  const schedule = scheduleFromEnvironment(signal);
  const target = resolveTarget(signal, options);
  const [url, growth] = [target.url, growthOf(target)];
  const store = new BatchStore(schedule.mostInBatch, growth);
  const connect = () => otlpDestination(target, toRequest, headers);
  const destination = connect();
  const queue = new Queue(signal, { ...destination, take: () => store.take(), split: splitBatch }, schedule, room);

  function keepInMemory(batch: EncodedBatch): void {
    store.adopt(batch);
    queue.add(batch.count, batch.bytes);
  }
  const recipient = headers ? undefined : JSON.stringify([url, target.headers, String(target.tls.cert)]);
  const spoolTarget = { signal, recipient, schedule, growth, connect, keepInMemory };
  const spool = options.spool ? runtime.parts?.openSpool?.(options.spool, spoolTarget) : undefined;
  if (options.spool && !spool) warnOnce("this runtime has no disk for a spool, so export goes on from memory");

  return {
    url,
    spool,
    add<R extends AnyRecord, E>(encode: Encode<R, E>, record: R, extra: E): void {
      try {
        if (spool?.add(encode, record, extra)) return;
        encode(store.writer, record, extra);
      } catch (error) {
        // Half a record would spoil its whole batch.
        store.discard();
        runtime.counts[signal].dropped++;
        throw error;
      }
      if (queue.admit(store.writer.length - store.kept)) store.keep(record.scope);
      else store.discard();
    },
    /** The spool comes first, since it may move records to the queue in memory. */
    flush: (timeout?: number) => [spool?.flush(timeout), queue.flush(timeout)],
    setInUse(isInUse: boolean): void {
      spool?.setInUse(isInUse);
      // The next request opens a new connection.
      if (!isInUse && queue.isEmpty) destination.close();
    },
    close(): void {
      spool?.close();
      queue.close();
      destination.close();
    },
  };
}
