// Sends one request by the target's protocol. Runs on the main thread, and in the worker that sends at exit.
import type { Outcome } from "../../delivery/queue-types.js";
import { outcomeOfError, outcomeOfReply } from "../outcome.js";
import type { Connection, HeaderValues, Target } from "../types.js";
import type { Channel } from "./channel.js";
import { grpcChannel } from "./grpc.js";
import { httpChannel } from "./http.js";

async function bodyFor(target: Target, request: Uint8Array): Promise<Uint8Array> {
  let body = request;
  // Metrics come in their final form.
  if (target.protocol === "http/json" && target.signal !== "metrics") {
    const { decodeRequest } = await import("../schema.js");
    body = Buffer.from(JSON.stringify(decodeRequest(target.signal, request)));
  }
  if (!target.gzip) return body;
  // The fastest level: telemetry repeats itself so much that the others gain little.
  const { gzip } = process.getBuiltinModule("node:zlib");
  return new Promise((resolve, reject) =>
    gzip(body, { level: 1 }, (error, packed) => (error ? reject(error) : resolve(packed))),
  );
}

export function createSender(target: Target): Connection {
  let channel: Channel | undefined;

  async function send(request: Uint8Array, headers: HeaderValues, signal: AbortSignal): Promise<Outcome> {
    try {
      channel ??= target.protocol === "grpc" ? grpcChannel(target) : httpChannel(target);
      const body = await bodyFor(target, request);
      signal.throwIfAborted();
      return outcomeOfReply(target, headers, await channel.post(body, headers, signal));
    } catch (error) {
      return outcomeOfError(target, error);
    }
  }

  return { send, close: () => channel?.close() };
}
