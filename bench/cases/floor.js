// The least code that makes ids, reads the clock twice, checks each key, encodes and posts. It has no context, limits,
// retries or API, and takes only short ASCII text.
import { randomFillSync } from "node:crypto";
import { Agent, request } from "node:http";
import { attributes, measure } from "./measure.js";

const agent = new Agent({ keepAlive: true });
const [pool, keys, sent] = [new DataView(new ArrayBuffer(24 * 512)), new Map(), new Set()];
const HEAD = 8;
let [bytes, view, at, used] = [undefined, undefined, HEAD, pool.byteLength];

function renew() {
  bytes = Buffer.allocUnsafeSlow(1 << 20);
  view = new DataView(bytes.buffer);
  at = HEAD;
}

function post() {
  const padded = (tag, size) => [tag, (size & 127) | 128, ((size >> 7) & 127) | 128, size >> 14];
  bytes.set([...padded(0x0a, at - 4), ...padded(0x12, at - HEAD)]);
  const body = bytes.subarray(0, at);
  const url = `${process.env.OTEL_EXPORTER_OTLP_ENDPOINT}/v1/traces`;
  sent.add(
    new Promise((done) => request(url, { method: "POST", agent }, (reply) => reply.resume().on("end", done)).end(body)),
  );
  renew();
}

function text(tag, value) {
  view.setUint16(at, (tag << 8) | value.length);
  for (let index = 0; index < value.length; index++) bytes[at + 2 + index] = value.charCodeAt(index);
  at += 2 + value.length;
}

function id(tag, length) {
  view.setUint16(at, (tag << 8) | length);
  for (let index = 0; index < length; index += 4) view.setInt32(at + 2 + index, pool.getInt32(used + index));
  used += length;
  at += 2 + length;
}

function time(tag) {
  const nanos = (performance.timeOrigin + performance.now()) * 1e6;
  bytes[at] = tag;
  view.setUint32(at + 1, nanos >>> 0, true);
  view.setUint32(at + 5, nanos / 2 ** 32, true);
  at += 9;
}

function attribute(key, given) {
  if (!keys.has(key)) keys.set(key, /password|token|secret/i.test(key));
  const [start, value] = [at, keys.get(key) ? "[REDACTED]" : given];
  at += 2;
  text(0x0a, key);
  const inner = at;
  at += 2;
  if (typeof value === "string") text(0x0a, value);
  else if (typeof value === "boolean") {
    view.setUint16(at, 0x1000 | value);
    at += 2;
  } else {
    bytes[at] = 0x21;
    view.setFloat64(at + 1, value, true);
    at += 9;
  }
  view.setUint16(inner, 0x1200 | (at - inner - 2));
  view.setUint16(start, 0x4a00 | (at - start - 2));
}

function span(fields) {
  if (used === pool.byteLength) [, used] = [randomFillSync(pool), 0];
  const start = at;
  at += 3;
  id(0x0a, 16);
  id(0x12, 8);
  text(0x2a, "work");
  time(0x39);
  for (const key in fields) attribute(key, fields[key]);
  time(0x41);
  bytes[start] = 0x12;
  view.setUint16(start + 1, ((((at - start - 3) & 127) | 128) << 8) | ((at - start - 3) >> 7));
  if (at > bytes.length - 1024) post();
}

renew();
await measure((n) => span(attributes(n)), {
  finish() {
    post();
    return Promise.all(sent);
  },
});
