// The OTLP/HTTP endpoints.

import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { reasonOf } from "../helpers/text.js";
import { decodeRequest, messageType } from "../otlp/schema.js";
import type { Signal } from "../runtime/runtime.js";
import { parseJson, readRequest } from "./otlp-json.js";
import type { Store } from "./store.js";

const MOST_BODY_BYTES = 8 * 1024 * 1024;
const MOST_REMEMBERED = 1024;
const JSON_TYPE = "application/json";
const PROTOBUF_TYPE = "application/x-protobuf";

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const tooLarge = () => new Refusal(413, "the body is larger than 8 MiB");

async function readBody(request: IncomingMessage): Promise<Buffer> {
  const encoding = request.headers["content-encoding"]?.toLowerCase() || "identity";
  if (encoding !== "gzip" && encoding !== "identity") throw new Refusal(415, "the encoding must be gzip or none");
  if (Number(request.headers["content-length"]) > MOST_BODY_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MOST_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  if (encoding === "identity") return Buffer.concat(chunks);
  return promisify(gunzip)(Buffer.concat(chunks), { maxOutputLength: MOST_BODY_BYTES }).catch((error) => {
    throw error.code === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : error;
  });
}

export function createReceiver(store: Store) {
  // A sender that missed the reply sends the same bytes again. Logs have no ids to tell that by.
  const seenBodies = new Set<string>();

  function isRepeat(body: Buffer): boolean {
    const digest = createHash("sha1").update(body).digest("base64");
    if (seenBodies.has(digest)) return true;
    seenBodies.add(digest);
    for (const oldest of seenBodies) if (seenBodies.size <= MOST_REMEMBERED || !seenBodies.delete(oldest)) break;
    return false;
  }

  return async function receive(signal: Signal, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const type = request.headers["content-type"]?.split(";")[0]?.trim().toLowerCase();
    const isProtobuf = type === PROTOBUF_TYPE;
    function reply(status: number, messageName: string, message: object): void {
      response.writeHead(status, { "content-type": isProtobuf ? PROTOBUF_TYPE : JSON_TYPE });
      const schema = messageType(messageName);
      response.end(isProtobuf ? schema.encode(schema.fromObject(message)).finish() : JSON.stringify(message));
    }

    try {
      if (request.method !== "POST") {
        response.setHeader("allow", "POST");
        throw new Refusal(405, "send OTLP with POST");
      }
      if (!isProtobuf && type !== JSON_TYPE)
        throw new Refusal(415, `the type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}`);
      const body = await readBody(request);
      const { entries, rejected } = readRequest(
        isProtobuf ? decodeRequest(signal, body) : parseJson(new TextDecoder().decode(body)),
      );
      if (signal === "spans" || !isRepeat(body)) store.add(entries);
      const partialSuccess = {
        rejectedSpans: String(rejected),
        errorMessage: "a span needs a valid trace id and span id",
      };
      reply(200, "ExportTraceServiceResponse", rejected > 0 ? { partialSuccess } : {});
    } catch (error) {
      // The rest is read and thrown away, so that a sender that is still writing gets to see the reply.
      request.resume();
      reply(error instanceof Refusal ? error.status : 400, "google.rpc.Status", { code: 3, message: reasonOf(error) });
    }
  };
}
