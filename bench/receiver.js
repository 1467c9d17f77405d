// An OTLP receiver that only counts. With --faulty it fails at random, and notes each record's number.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import protobuf from "protobufjs/minimal.js";

const isFaulty = process.argv.includes("--faulty");
const fresh = () => ({ records: 0, failures: 0, duplicates: 0, seen: new Set() });
let tallies = { "/v1/traces": fresh(), "/v1/logs": fresh() };

function* fields(bytes, wanted) {
  for (const reader = protobuf.Reader.create(bytes); reader.pos < reader.len; ) {
    const tag = reader.uint32();
    if (tag === ((wanted << 3) | 2)) yield reader.bytes();
    else reader.skipType(tag & 7);
  }
}

function count(tally, body, attributeField) {
  for (const resource of fields(body, 1)) {
    for (const scope of fields(resource, 2)) {
      for (const record of fields(scope, 2)) {
        tally.records++;
        if (!isFaulty) continue;
        // The first attribute is the record's number.
        const [value] = fields(fields(record, attributeField).next().value, 2);
        const number = protobuf.Reader.create(value).skip(1).uint32();
        if (tally.seen.has(number)) tally.duplicates++;
        tally.seen.add(number);
      }
    }
  }
}

let seed = 1;
const random = () => {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
};

const FAULTS = [
  (response) => response.writeHead(503).end(),
  (response) => response.writeHead(429).end(),
  (response) => response.writeHead(413).end(),
  (response) => response.destroy(),
  (response, accept) => response.destroy(accept()),
];

const server = createServer(async (request, response) => {
  const [body, tally] = [await buffer(request).catch(() => {}), tallies[request.url]];
  if (!body) return;
  const accept = () => tally && count(tally, body, request.url === "/v1/logs" ? 6 : 9);
  // A 413 for a single record would be a refusal, and no fault.
  if (isFaulty && tally && body.length > 10_000 && random() < 0.2) {
    tally.failures++;
    FAULTS[Math.floor(random() * FAULTS.length)](response, accept);
  } else response.writeHead(200, { "content-type": "application/x-protobuf" }).end(accept());
});
server.listen(0, "127.0.0.1", () => process.send(server.address().port));

process.on("disconnect", () => process.exit());
/** `expected` may list ranges of numbers, each as its first and its length. */
process.on("message", (expected) => {
  const missingFrom = (seen) =>
    [...expected].reduce(
      (sum, [first, length]) => sum + Array.from({ length }).filter((_, n) => !seen.has(first + n)).length,
      0,
    );
  const [spans, logs] = Object.values(tallies).map(({ seen, ...tally }) => ({
    ...tally,
    distinct: seen.size,
    missing: missingFrom(seen),
  }));
  process.send({ spans, logs });
  tallies = { "/v1/traces": fresh(), "/v1/logs": fresh() };
});
