import type { RequestOptions } from "node:https";
import { bareHost } from "../../../core/helpers/url.js";
import type { Reply, Target } from "../types.js";
import { type Channel, collect, gunzipped, secureOptions } from "./channel.js";
import { clientFor, openRequest, proxyFor, tunnel, viaProxy } from "./proxy.js";

export function httpChannel(target: Target): Channel {
  const url = new URL(target.url);
  const proxy = proxyFor(url);
  // Plain HTTP goes to the proxy itself, with the whole URL as its path.
  const plainProxy = url.protocol === "http:" ? proxy : undefined;
  const client = clientFor(plainProxy ?? url);
  const agent = new client.Agent({ keepAlive: true, ...secureOptions(target) });
  let current: AbortSignal | undefined;
  if (proxy && !plainProxy) tunnel(agent as never, url, proxy, () => current);

  const address: RequestOptions = plainProxy
    ? viaProxy(plainProxy, url.href, url.host)
    : { hostname: bareHost(url.hostname), port: url.port, path: url.pathname + url.search };
  const fixed = {
    ...address.headers,
    "content-type": target.protocol === "http/json" ? "application/json" : "application/x-protobuf",
    ...(target.gzip && { "content-encoding": "gzip" }),
  };

  return {
    close: () => agent.destroy(),
    post: (body, given, signal) =>
      new Promise<Reply>((resolve, reject) => {
        current = signal;
        const headers = { ...given, ...fixed, "content-length": body.length };
        const request = openRequest(plainProxy ?? url, { ...address, method: "POST", agent, headers });
        let answered = false;
        // The `signal` option would cost a stream's worth of listeners for each request.
        signal.onabort = () => request.destroy(signal.reason);
        request.on("socket", (socket) => socket.unref());
        request.on("error", (error) => {
          if (proxy) error.message += ` through the proxy ${proxy.host}`;
          if (!answered) reject(error);
        });
        request.on("response", (response) => {
          // From here the status decides, even if the body is cut short: sending again would duplicate.
          answered = true;
          const read = collect(response);
          response.on("error", () => {});
          response.on("close", () => {
            const { "content-type": contentType = "", "retry-after": retryAfter } = response.headers;
            const body = response.headers["content-encoding"] === "gzip" ? gunzipped(read()) : read();
            resolve({ status: response.statusCode, contentType, retryAfter, body });
            // A server that refuses early may never read the rest.
            if (!request.writableFinished) request.destroy();
          });
        });
        request.end(body);
      }),
  };
}
