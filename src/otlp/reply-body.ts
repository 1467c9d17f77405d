// Reads what a server says in the body of its reply.
import type { Reader } from "protobufjs";
import type { Reply } from "./types.js";

export interface Said {
  message: string;
  rejected: number;
  /** From a `RetryInfo`, in ms. */
  retryDelay?: number | undefined;
}

type Message = Map<number, (Uint8Array | number)[]>;

const utf8 = (bytes: unknown): string => (bytes instanceof Uint8Array ? new TextDecoder().decode(bytes) : "");

/** The bare reader, since protobufjs's reflection compiles code, which edge runtimes and strict pages forbid. */
async function messageReader(): Promise<(bytes: unknown) => Message> {
  const { default: protobuf } = await import("protobufjs/minimal.js");
  return (bytes) => {
    const fields: Message = new Map();
    if (!(bytes instanceof Uint8Array)) return fields;
    for (const reader: Reader = protobuf.Reader.create(bytes); reader.pos < reader.len; ) {
      const tag = reader.uint32();
      const values = fields.get(tag >>> 3) ?? [];
      if ((tag & 7) === 0) values.push(reader.int32());
      else if ((tag & 7) === 2) values.push(reader.bytes());
      else reader.skipType(tag & 7);
      fields.set(tag >>> 3, values);
    }
    return fields;
  };
}

async function fromProtobuf(body: Uint8Array, succeeded: boolean): Promise<Said> {
  const read = await messageReader();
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

export async function readBody({ body, contentType }: Reply, succeeded: boolean): Promise<Said> {
  // The usual success is empty, or an empty partial success. It needs no decoder loaded.
  if (body.length <= 2) return { rejected: 0, message: "" };
  try {
    if (contentType.includes("json")) return fromJson(utf8(body), succeeded);
    if (/proto|grpc/.test(contentType) || succeeded) return await fromProtobuf(body, succeeded);
  } catch {
    // A body that cannot be read does not change what the status says.
  }
  return { rejected: 0, message: succeeded ? "" : utf8(body.subarray(0, 4096)).replace(/<[^<>]*>/g, " ") };
}
