// Reads what a server says in the body of its reply.
import type { Reply } from "./types.js";

export interface Said {
  message: string;
  rejected: number;
  /** From a `RetryInfo`, in ms. */
  retryDelay?: number | undefined;
}

type Message = Map<number, (Uint8Array | number)[]>;

const utf8 = (bytes: unknown): string => (bytes instanceof Uint8Array ? new TextDecoder().decode(bytes) : "");

/** A reply has a few numbers and texts, for which protobufjs would be a third of a page's bundle. Throws if it is cut. */
function read(bytes: unknown): Message {
  const fields: Message = new Map();
  if (!(bytes instanceof Uint8Array)) return fields;
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let shift = 0; shift < 70 && at < bytes.length; shift += 7) {
      const byte = bytes[at++] as number;
      if (shift < 32) value |= (byte & 127) << shift;
      if (byte < 128) return value;
    }
    throw new RangeError();
  };
  while (at < bytes.length) {
    const tag = varint();
    // By wire type: a number, 64 bits, a length, two that are not in use, and 32 bits.
    const size = (tag & 7) === 2 ? varint() >>> 0 : [0, 8, 0, -1, -1, 4][tag & 7];
    if (size === undefined || size < 0 || at + size > bytes.length) throw new RangeError();
    const values = fields.get(tag >>> 3) ?? [];
    values.push(tag & 7 ? bytes.subarray(at, at + size) : varint());
    at += size;
    fields.set(tag >>> 3, values);
  }
  return fields;
}

function fromProtobuf(body: Uint8Array, succeeded: boolean): Said {
  const first = (message: Message, field: number) => message.get(field)?.[0];
  const top = read(body);
  if (succeeded) {
    const partial = read(first(top, 1));
    return { rejected: Number(first(partial, 1) ?? 0), message: utf8(first(partial, 2)) };
  }
  const retryInfo = top
    .get(3)
    ?.map(read)
    .find((detail) => utf8(first(detail, 1)).endsWith("/google.rpc.RetryInfo"));
  const delay = retryInfo && read(first(read(first(retryInfo, 2)), 1));
  const retryDelay = delay && Number(first(delay, 1) ?? 0) * 1e3 + Number(first(delay, 2) ?? 0) / 1e6;
  return { rejected: 0, message: utf8(first(top, 2)), retryDelay };
}

function fromJson(text: string, succeeded: boolean): Said {
  const json = JSON.parse(text);
  if (!succeeded) return { rejected: 0, message: typeof json.message === "string" ? json.message : text };
  const { rejectedSpans, rejectedLogRecords, rejectedDataPoints, errorMessage = "" } = json.partialSuccess ?? {};
  return {
    rejected: Number(rejectedSpans ?? rejectedLogRecords ?? rejectedDataPoints ?? 0),
    message: String(errorMessage),
  };
}

export function readBody({ body, contentType }: Reply, succeeded: boolean): Said {
  // The usual success is empty, or an empty partial success.
  if (body.length <= 2) return { rejected: 0, message: "" };
  try {
    if (contentType.includes("json")) return fromJson(utf8(body), succeeded);
    if (/proto|grpc/.test(contentType) || succeeded) return fromProtobuf(body, succeeded);
  } catch {
    // A body that cannot be read does not change what the status says.
  }
  return { rejected: 0, message: succeeded ? "" : utf8(body.subarray(0, 1024 * 1024)).replace(/<[^<>]*>/g, " ") };
}
