// What the HTTP and gRPC transports have in common.
import type { SecureContextOptions } from "node:tls";
import { MOST_REPLY_BYTES } from "../outcome.js";
import type { HeaderValues, Reply, Target } from "../types.js";

/** Posts to one target. No socket of its own keeps the process alive. */
export interface Channel {
  /** `body` is already compressed, if the target wants that. */
  post(body: Uint8Array, headers: HeaderValues, signal: AbortSignal): Promise<Reply>;
  close(): void;
}

export function secureOptions({ tls }: Target): SecureContextOptions {
  const given = Object.entries(tls).filter(([, pem]) => pem !== undefined);
  return Object.fromEntries(given.map(([name, pem]) => [name, Buffer.from(pem)]));
}

/** Gathers a reply's body, and stops reading just past the limit. */
export function collect(stream: NodeJS.ReadableStream & { destroy(): void }): () => Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  stream.on("data", (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MOST_REPLY_BYTES) stream.destroy();
  });
  return () => Buffer.concat(chunks);
}

export function gunzipped(body: Uint8Array): Uint8Array {
  try {
    return process.getBuiltinModule("node:zlib").gunzipSync(body, { maxOutputLength: MOST_REPLY_BYTES });
  } catch {
    return new Uint8Array();
  }
}
