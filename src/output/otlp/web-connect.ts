// The `fetch` side of `#transport`, for browsers and edge runtimes.
import { warnOnce } from "../../core/runtime/warn.js";
import { outcomeOfError, outcomeOfReply } from "./outcome.js";
import type { Connection, Target } from "./types.js";

/** A page may have 64 KiB of requests outlive it, which the two signals share. */
const MOST_KEPT_ALIVE = 30_000;

const gzip = (bytes: BodyInit): Promise<ArrayBuffer> =>
  new Response(new Response(bytes).body?.pipeThrough(new CompressionStream("gzip"))).arrayBuffer();

export function connect(target: Target): Connection {
  if (target.protocol !== "http/protobuf")
    warnOnce(`${target.protocol} is not available here, so http/protobuf is used`);
  return {
    close() {},
    async send(request, given, signal) {
      try {
        const page = globalThis.document as Document | undefined;
        // Compressing takes more turns of the event loop than a closing page has, so a small request goes as it is.
        const isPacked = target.gzip && !(page && request.length <= MOST_KEPT_ALIVE);
        const body = isPacked ? await gzip(request as BodyInit) : (request as Uint8Array<ArrayBuffer>);
        const headers = new Headers({ ...given, "content-type": "application/x-protobuf" });
        if (isPacked) headers.set("content-encoding", "gzip");
        // A collector's CORS rules would have to allow it.
        if ("location" in globalThis) headers.delete("user-agent");
        const lasting = page && { keepalive: body.byteLength <= MOST_KEPT_ALIVE };
        const response = await fetch(target.url, {
          method: "POST",
          headers,
          body,
          signal,
          redirect: "manual",
          ...lasting,
        });
        return outcomeOfReply(target, given, {
          // A page is told of a redirect only by this.
          status: response.status || 307,
          contentType: response.headers.get("content-type") ?? "",
          retryAfter: response.headers.get("retry-after") ?? undefined,
          body: new Uint8Array(await response.arrayBuffer().catch(() => [])),
        });
      } catch (error) {
        return outcomeOfError(target, error);
      }
    },
  };
}
