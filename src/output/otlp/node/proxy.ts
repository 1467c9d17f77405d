// HTTP proxies, chosen by the usual variables. Node has no support of its own before version 24.

import type { ClientRequest } from "node:http";
import type { Agent, RequestOptions } from "node:https";
import type { Duplex } from "node:stream";
import { bareHost, parseUrl } from "../../../core/helpers/url.js";

const variable = (name: string): [name: string, value: string] | undefined =>
  [name, name.toUpperCase()]
    .map((each): [string, string] => [each, process.env[each]?.trim() ?? ""])
    .find(([, v]) => v);

const portOf = (url: URL): string => url.port || (url.protocol === "https:" ? "443" : "80");

function inSubnet(host: string, subnet: string): boolean {
  const { BlockList, isIP } = process.getBuiltinModule("node:net");
  const [network = "", bits] = subnet.split("/");
  const family = isIP(host) === 6 ? "ipv6" : "ipv4";
  try {
    const list = new BlockList();
    list.addSubnet(network, Number(bits), family);
    return list.check(host, family);
  } catch {
    return false;
  }
}

function isExempt(url: URL): boolean {
  const host = bareHost(url.hostname);
  return (
    variable("no_proxy")?.[1]
      .toLowerCase()
      .split(/[\s,]+/) ?? []
  ).some((entry) => {
    if (entry === "*" || entry === host) return true;
    if (entry.includes("/")) return inSubnet(host, entry);
    const [, name, port] = /^\*?\.?\[?(.+?)\]?(?::(\d+))?$/.exec(entry) ?? [];
    return name !== undefined && (port ?? portOf(url)) === portOf(url) && (host === name || host.endsWith(`.${name}`));
  });
}

export function proxyFor(url: URL): URL | undefined {
  const [name, value] = variable(url.protocol === "https:" ? "https_proxy" : "http_proxy") ?? [];
  if (value === undefined || isExempt(url)) return undefined;
  const full = value.includes("://") ? value : `http://${value}`;
  // A bad proxy URL fails the export, since silently bypassing the proxy would be worse.
  const proxy = /^https?:/i.test(full) && parseUrl(full);
  if (!proxy) throw new Error(`${name} is not an http or https URL`);
  return proxy;
}

export const clientFor = (url: URL) =>
  url.protocol === "https:" ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");

/** Not through `http.request`, which instrumentations wrap: they would count an export among the app's requests. */
export function openRequest(url: URL, options: RequestOptions): ClientRequest {
  const defaults = { protocol: url.protocol, _defaultAgent: clientFor(url).globalAgent };
  return new (process.getBuiltinModule("node:http").ClientRequest)({ ...defaults, ...options });
}

/** The options that take a request for `path` to the proxy. */
export function viaProxy(proxy: URL, path: string, host: string): RequestOptions & { headers: Record<string, string> } {
  const headers: Record<string, string> = { host };
  if (proxy.username || proxy.password) {
    const credentials = process.getBuiltinModule("node:querystring").unescape(`${proxy.username}:${proxy.password}`);
    headers["proxy-authorization"] = `Basic ${Buffer.from(credentials).toString("base64")}`;
  }
  return { hostname: bareHost(proxy.hostname), port: portOf(proxy), path, headers };
}

/** Makes `agent` reach `url` through a CONNECT tunnel, so that the proxy sees only TLS. */
export function tunnel(agent: Agent, url: URL, proxy: URL, currentSignal: () => AbortSignal | undefined): void {
  const authority = `${url.hostname}:${portOf(url)}`;
  function createConnection(options: object, done: (error: Error | null, socket?: Duplex) => void): undefined {
    const connect = {
      ...viaProxy(proxy, authority, authority),
      method: "CONNECT",
      agent: false,
      signal: currentSignal(),
    };
    openRequest(proxy, connect)
      .on("socket", (socket) => socket.unref())
      .on("error", done)
      .on("connect", ({ statusCode }, socket) => {
        try {
          if (statusCode !== 200) throw new Error(`the proxy answered CONNECT with HTTP ${statusCode}`);
          done(null, process.getBuiltinModule("node:tls").connect({ ...options, socket }));
        } catch (error) {
          socket.destroy();
          done(error as Error);
        }
      })
      .end();
  }
  Object.assign(agent, { createConnection });
}
