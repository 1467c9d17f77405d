// proto/ as protobufjs sees it. Loaded only by the JSON transport and the viewer.

import protobuf from "protobufjs/light.js";
import type { Signal } from "../../core/runtime/runtime.js";
import { DESCRIPTOR } from "./descriptor.generated.js";

const root = protobuf.Root.fromJSON(JSON.parse(DESCRIPTOR));

export const messageType = (name: string): protobuf.Type => root.lookupType(name);

export const encodeMessage = (name: string, message: object): Uint8Array =>
  messageType(name).encode(messageType(name).fromObject(message)).finish();

const requestType = (signal: Signal): protobuf.Type =>
  messageType(signal === "spans" ? "ExportTraceServiceRequest" : "ExportLogsServiceRequest");

/** A value nested 100 deep, the most that `limits.depth` allows, takes three messages a level. */
const MOST_NESTING = 320;

/** protobufjs keeps its limit in globals, which the host may share. */
function withNestingLimit<T>(work: () => T): T {
  const holders = [protobuf.util, protobuf.Reader] as unknown as { recursionLimit: number }[];
  const before = holders.map(({ recursionLimit }) => recursionLimit);
  for (const holder of holders) holder.recursionLimit = MOST_NESTING;
  try {
    return work();
  } finally {
    for (const [index, holder] of holders.entries()) holder.recursionLimit = before[index] as number;
  }
}

/** OTLP/JSON differs from protobuf's own JSON in having ids as hex. */
function idsToHex(node: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(node)) {
    if (key === "attributes" || key === "body") continue;
    if (typeof value === "object" && value !== null) idsToHex(value as Record<string, unknown>);
    else if (key.endsWith("Id")) node[key] = Buffer.from(value as string, "base64").toString("hex");
  }
}

/** Decodes an export request into the shape of OTLP/JSON. */
export function decodeRequest(signal: Signal, bytes: Uint8Array): Record<string, unknown> {
  const type = requestType(signal);
  // `json` writes NaN and the infinities as strings, where JSON.stringify would write null.
  const request = withNestingLimit(() =>
    type.toObject(type.decode(bytes), { longs: String, bytes: String, json: true }),
  );
  idsToHex(request);
  return request;
}
