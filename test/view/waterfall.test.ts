import fc from "fast-check";
import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { readRequest } from "../../src/view/otlp-json.js";
import { toRows } from "../../src/view/tree.js";
import { drawTrace } from "../../src/view/waterfall.js";
import { anyText } from "../support/arbitraries.js";
import { logsJson, spansJson, traceId } from "../support/viewer.js";

const entriesOf = (...requests) => requests.flatMap((json) => readRequest(JSON.parse(json)).entries);
const draw = (entries, width) => drawTrace(traceId(1), entries, { width, paint: (_, text) => text }).split("\n");

describe("the waterfall", () => {
  test("has spans across services, logs under their spans, and failures and orphans marked", () => {
    const entries = entriesOf(
      spansJson(
        [{ id: 3, parent: 2, name: "take", from: 25, to: 50, status: { code: 2, message: "none left" } }],
        "stock",
      ),
      logsJson([{ span: 2, message: "asking", attributes: { item: "tea" } }]),
      spansJson([
        { id: 2, parent: 1, name: "call", to: 75 },
        { id: 1, name: "root", to: 100 },
        { id: 4, parent: 9, name: "late", from: 100, to: 100 },
      ]),
    );
    expect(draw(entries, 57).slice(2)).toEqual([
      "shop   root                   ████████████████████  100ms",
      "shop   └ call                 ███████████████        75ms",
      '         ├ INFO asking {item: "tea"}',
      "stock    └ ✗ take                  █████             25ms",
      "             none left",
      "shop   late (parent missing)                     ▏    0µs",
    ]);
  });

  test("fits its width and stays text, whatever it is given", () => {
    const text = fc.oneof(anyText, fc.constant("界😀é".repeat(30)), fc.constant("\x1b]0;x\x07\r\n"));
    const span = fc.record({
      id: fc.integer({ min: 1, max: 9 }),
      parent: fc.nat(9),
      name: text,
      from: fc.nat(99),
      to: fc.nat(1e7),
      status: fc.record({ code: fc.nat(2), message: text }),
    });
    fc.assert(
      fc.property(fc.array(span, { minLength: 1 }), text, fc.integer({ min: 30, max: 200 }), (spans, words, width) => {
        const entries = entriesOf(
          spansJson(spans, words),
          logsJson([{ span: 1, message: words, severityText: words, attributes: { [words]: words } }]),
        );
        expect(toRows(entries)).toHaveLength(entries.length);
        expect(draw(entries, width).filter((line) => stringWidth(line) > width || /\p{Cc}/u.test(line))).toEqual([]);
      }),
      { numRuns: 60 },
    );
  });

  test("takes a chain of 20,000 spans", () => {
    const rows = toRows(entriesOf(spansJson(Array.from({ length: 20_000 }, (_, n) => ({ id: n + 1, parent: n })))));
    expect([rows[0].descendants, rows.at(-1).depth]).toEqual([19_999, 19_999]);
  });
});
