import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { ROOT } from "../../support/child.js";
import { spansJson } from "../../support/viewer.js";
import { readAll } from "./support.js";

const FIXTURE = join(ROOT, "test/fixtures/json-lines-1.jsonl");

async function read(...chunks) {
  const { notes: _, ...result } = await readAll(chunks);
  return result;
}

describe("files", () => {
  const stored = readFileSync(FIXTURE, "utf8");

  test("the first version of the JSON line opens whole", async () => {
    const { entries, skipped } = await read(Buffer.from(stored));
    const [, , , charge, checkout] = entries;
    expect([skipped, entries]).toMatchObject([
      0,
      [
        {
          name: "shop",
          level: "info",
          message: "started",
          traceId: undefined,
          attributes: { region: "eu", port: 3000, _level: "mine" },
        },
        {
          level: "audit",
          message: "注文 accepted 😀",
          spanId: checkout.spanId,
          attributes: { big: "1152921504606846976", bytes: "aGk=", nested: { list: [1, null, true] } },
        },
        {
          failed: true,
          spanId: charge.spanId,
          attributes: { attempt: 2, error: { type: "TypeError", message: "declined", cause: "expired" } },
        },
        {
          name: "shop:charge",
          parentId: checkout.spanId,
          failed: true,
          statusMessage: "declined",
          attributes: { _duration: "long" },
          events: [{ name: "exception", attributes: { "exception.type": "TypeError" } }],
          links: [{ spanId: checkout.spanId, attributes: { why: "retry" } }],
        },
        { name: "shop:checkout", kind: "server", parentId: undefined, failed: false, attributes: { cart: 42 } },
      ],
    ]);
    expect(checkout.time + checkout.duration).toBeCloseTo(
      Date.parse(JSON.parse(stored.trim().split("\n").at(-1)).time),
    );
  });

  const plain = `${stored}${spansJson([{ id: 1, name: "é" }])}\n`;
  const objects = JSON.parse(`[${plain.trim().replaceAll("\n", ",")}]`);
  const pretty = `${stored}${JSON.stringify(JSON.parse(spansJson([{ id: 1, name: "é" }])), null, 2)}`;
  test.each([
    ["a byte-order mark", `\ufeff${plain}`, 0],
    ["UTF-16", Buffer.from(`\ufeff${plain}`, "utf16le"), 0],
    ["big-endian UTF-16 with no mark", Buffer.from(plain, "utf16le").swap16(), 0],
    ["CRLF and blank lines", plain.replaceAll("\n", "\r\n \r\n"), 0],
    ["a prefix on each line", plain.replace(/^\{/gm, "web-1  | {"), 0],
    ["an indented request", pretty, 0],
    ["a list on one line", JSON.stringify(objects), 0],
    ["an indented list with a stranger", JSON.stringify([...objects, { other: 1 }], null, 2), 1],
    ["other output", `> start\n{\n${plain}{"port":30,"msg":"other"}\n{\n  a: 1\n}\n`, 6],
    ["gzip, in two members", Buffer.concat([gzipSync(plain.slice(0, 99)), gzipSync(plain.slice(99))]), 0],
    [
      "Docker's lines, some cut in two",
      plain
        .match(/.{1,200}\n?/gu)
        .map((log) => `${JSON.stringify({ log, stream: "stdout", time: "2026-01-15T14:32:15.123456789Z" })}\n`)
        .join(""),
      0,
    ],
    [
      "a Kubernetes node's lines",
      plain.replace(/^(.{9})(.*)$/gm, "2026-01-15T14:32:15Z stdout P $1\n2026-01-15T14:32:15Z stdout F $2"),
      0,
    ],
    ["a document with no indentation", pretty.replace(/^ +/gm, ""), 0],
    ["a line that is cut inside", `{"time":1,"list":[1,\n${plain}`, 1],
    ["a cut last line", plain + stored.slice(0, 70), 1],
  ])("give the same result with %s, in chunks of any size", async (_, saved, skipped) => {
    const bytes = Buffer.from(saved);
    const { entries } = await read(Buffer.from(plain));
    expect(entries).toHaveLength(6);
    expect(await read(bytes)).toEqual({ entries, skipped, hasBadBytes: false });
    expect(await read(...Array.from(bytes, (byte) => Buffer.of(byte)))).toEqual({
      entries,
      skipped,
      hasBadBytes: false,
    });
  });
});
