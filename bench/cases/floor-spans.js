// The least code that makes ids, reads the clock twice, checks each key, encodes and posts. It has no limits, retries
// or API, reads no text for secrets, and takes only ASCII.
import { randomFillSync } from "node:crypto";
import { Agent, request } from "node:http";

const agent = new Agent({ keepAlive: true });
const [keys, sent] = [new Map(), new Set()];
const HEAD = 8;
const pool = Buffer.alloc(8192);
let [bytes, view, at, used] = [undefined, undefined, HEAD, pool.length];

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

/** A length always takes two bytes, so that nothing has to move. */
function close(tag, start) {
  const size = at - start - 3;
  bytes[start] = tag;
  view.setUint16(start + 1, (((size & 127) | 128) << 8) | (size >> 7));
}

function text(tag, value) {
  const start = at;
  if (value.length > 32) bytes.latin1Write(value, at + 3);
  else for (let index = 0; index < value.length; index++) bytes[at + 3 + index] = value.charCodeAt(index);
  at += 3 + value.length;
  close(tag, start);
}

/** An id is a place in the pool, which lasts far longer than a request here. */
function newId(length) {
  if (used + length > pool.length) [, used] = [randomFillSync(pool), 0];
  used += length;
  return used - length;
}

const poolView = new DataView(pool.buffer, pool.byteOffset);

function id(tag, place, length) {
  view.setUint16(at, (tag << 8) | length);
  for (let index = 0; index < length; index += 4) view.setInt32(at + 2 + index, poolView.getInt32(place + index));
  at += 2 + length;
}

export const hex = (place, length) => pool.hexSlice(place, place + length);

function time(tag, ms) {
  const nanos = (performance.timeOrigin + ms) * 1e6;
  bytes[at] = tag;
  view.setUint32(at + 1, nanos >>> 0, true);
  view.setUint32(at + 5, nanos / 2 ** 32, true);
  at += 9;
}

function attribute(key, given) {
  if (!keys.has(key)) keys.set(key, /password|token|secret/i.test(key));
  const [start, value] = [at, keys.get(key) ? "[REDACTED]" : given];
  at += 3;
  text(0x0a, key);
  const inner = at;
  at += 3;
  if (typeof value === "string") text(0x0a, value);
  else if (typeof value === "boolean") {
    view.setUint16(at, 0x1000 | value);
    at += 2;
  } else {
    bytes[at] = 0x21;
    view.setFloat64(at + 1, value, true);
    at += 9;
  }
  close(0x12, inner);
  close(0x4a, start);
}

export const startSpan = (parent) => ({
  trace: parent?.trace ?? newId(16),
  id: newId(8),
  parent: parent?.id,
  start: performance.now(),
});

export function endSpan(span, name, fields) {
  const start = at;
  at += 3;
  id(0x0a, span.trace, 16);
  id(0x12, span.id, 8);
  if (span.parent !== undefined) id(0x22, span.parent, 8);
  text(0x2a, name);
  time(0x39, span.start);
  time(0x41, performance.now());
  for (const key in fields) attribute(key, fields[key]);
  close(0x12, start);
  if (at > bytes.length - 1024) post();
}

export function finish() {
  post();
  return Promise.all(sent);
}

renew();
