// Joins a store of batches to a connection, with fresh headers for each request.

import { connect } from "#transport";
import { isDetecting, whenDetected } from "../../core/config/detectors.js";
import { reasonOf } from "../../core/helpers/text.js";
import { isExiting } from "../../core/pipeline/exit.js";
import type { Batch, Destination, Outcome } from "../delivery/queue-types.js";
import { isValidHeader, lowerCased } from "./target.js";
import type { HeaderValues, OtlpOptions, Target } from "./types.js";
import { Writer } from "./writer.js";

export interface HeaderSource {
  fresh(): Promise<HeaderValues>;
  /** For an abrupt exit, when a promise can no longer settle. */
  latest(): HeaderValues;
}

export function headerSource(provide: OtlpOptions["headers"]): HeaderSource | undefined {
  if (typeof provide !== "function") return undefined;
  let latest: HeaderValues = {};
  const remember = (headers: HeaderValues): HeaderValues => {
    const bad = Object.entries(headers).find((entry) => !isValidHeader(entry));
    if (bad) throw new TypeError(`the header ${JSON.stringify(bad[0].slice(0, 40))} is not valid`);
    latest = lowerCased(headers);
    return latest;
  };
  // An async function, so a throw becomes a rejection; but a plain result is remembered at once.
  async function fresh(): Promise<HeaderValues> {
    const result = (provide as () => HeaderValues | Promise<HeaderValues>)();
    return remember(typeof result.then === "function" ? await result : (result as HeaderValues));
  }
  return {
    fresh,
    latest() {
      fresh().catch(() => {});
      return latest;
    },
  };
}

export function otlpDestination<B extends Batch>(
  target: Target,
  toRequest: (batch: B, out: Writer) => Uint8Array,
  headers?: HeaderSource,
): Omit<Destination<B>, "take"> & { close(): void } {
  const connection = connect(target);
  // One request is under way at a time, so they can all use one buffer.
  const out = new Writer();
  const { origin, pathname } = new URL(target.url);

  async function attempt(batch: B, signal: AbortSignal): Promise<Outcome> {
    if (isDetecting()) await whenDetected();
    let fresh: HeaderValues | undefined;
    try {
      fresh = headers && (await headers.fresh());
    } catch (error) {
      return { kind: "retry", reason: `the headers function failed: ${reasonOf(error)}` };
    }
    signal.throwIfAborted();
    return connection.send(toRequest(batch, out), { ...target.headers, ...fresh }, signal);
  }

  function send(batch: B, done: (outcome: Outcome) => void, signal: AbortSignal): void {
    if (isExiting() && connection.atExit) {
      connection.atExit.send(toRequest(batch, out), { ...target.headers, ...headers?.latest() }, done);
    } else attempt(batch, signal).then(done, (error) => done({ kind: "retry", reason: reasonOf(error) }));
  }

  return {
    // Without the query, which may hold a key.
    name: target.protocol === "grpc" ? origin : origin + pathname,
    timeout: target.timeout,
    send,
    poll: connection.atExit?.poll,
    close: connection.close,
  };
}
