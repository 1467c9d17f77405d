/// <reference lib="esnext.disposable" preserve="true" />

import { addSink } from "../../core/pipeline/routes.js";
import type { Sink } from "../../core/pipeline/sink.js";
import type { Threshold } from "../../core/record/levels.js";
import type { LogRecord, SpanRecord } from "../../core/record/types.js";

export interface Recorder extends Sink, Disposable {
  readonly logs: LogRecord[];
  /** In the order in which they ended. */
  readonly spans: SpanRecord[];
  clear(): void;
  /** Stops recording. What it has recorded stays. */
  stop(): void;
}

/** Starts recording logs and spans in memory. Without a `level`, it takes the logs that the global level lets by. */
export function createRecorder({ level }: { level?: Threshold } = {}): Recorder {
  const logs: LogRecord[] = [];
  const spans: SpanRecord[] = [];
  const sink: Sink = { level, log: (record) => void logs.push(record), span: (record) => void spans.push(record) };
  const stop = addSink(sink);
  const clear = () => {
    logs.length = spans.length = 0;
  };
  return Object.assign(sink, { logs, spans, clear, stop, [Symbol.dispose]: stop });
}
