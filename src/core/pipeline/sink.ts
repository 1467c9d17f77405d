import type { Threshold } from "../record/levels.js";
import type { LogRecord, SpanRecord } from "../record/types.js";

/**
 * Where records go. Every member is optional, but a sink needs `log` or `span`.
 *
 * - A record is plain data, already redacted and limited. The sinks share it: keep it if you like, but do not change it.
 * - `log` and `span` are called inside the call that made the record, in that order, so they should not block.
 * - A throw or a rejection gives a warning and makes the next `flush()` false. It affects no other sink.
 * - A sink that logs is not fed its own records.
 */
export interface Sink {
  /** Called for each log that passes `level`, or else the global level. */
  log?(record: LogRecord): unknown;
  /** Called when a sampled span ends. */
  span?(record: SpanRecord): unknown;
  /**
   * Sends what it holds within `timeout` ms. Returning or resolving to `false` says that not everything went. It is
   * called by `flush()` and at exit, also after the sink has been replaced. At an abrupt exit only its synchronous
   * part runs.
   */
  flush?(timeout?: number): unknown;
  /** Called by `shutdown()`, after a flush. No record follows, unless the sink is added again. */
  close?(): unknown;
  /** The lowest level that this sink takes, in place of the global one, whether it is higher or lower. */
  level?: Threshold | undefined;
}
