import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { until } from "./child.js";
import { listen } from "./collector.js";

export const SERVER = 1;
export const CLIENT = 2;
export const TRACE_ID = "0af7651916cd43dd8448eb211c80319c";
export const TRACEPARENT = `00-${TRACE_ID}-b7ad6b7169203331-01`;

export const serve = (handler) => listen(http.createServer(handler));

export async function get(url, options = {}, client = http) {
  const [response] = await once(client.get(url, options), "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** Waits until the recorder has `count` spans of a kind, and gives all of that kind. */
export function spansOf(recorder, kind, count = 1) {
  return until(() => {
    const spans = recorder.spans.filter((span) => span.kind === kind);
    return spans.length >= count && spans;
  }, 5000);
}
