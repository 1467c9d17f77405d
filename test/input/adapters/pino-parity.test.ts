// pinoLogger beside pino itself, over random calls.
import fc from "fast-check";
import pino from "pino";
import { createLogger } from "spanlog";
import { pinoLogger } from "spanlog/adapters";
import { expect, test } from "vitest";
import { useRecorder } from "../../support/recording.js";

const seen = useRecorder();

class Money {
  toString() {
    return "5 EUR";
  }
}

const word = fc.constantFrom("", "a", "two words", "50%", "%s", "é'\"");
const number = fc.constantFrom(0, 7, -1.5, 2.5, 1e21);
const scalar = fc.oneof(word, number, fc.boolean(), fc.constant(null));
const data = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 2 }),
  fc.dictionary(fc.constantFrom("x", "y"), scalar, { noNullPrototype: true }),
);
const fields = fc.dictionary(fc.constantFrom("a", "b", "c"), data, { noNullPrototype: true });
const value = fc.oneof(
  data,
  fc.constantFrom(undefined, new Money(), new Date(0), new URL("https://shop.test/a"), function named() {}),
);
const template = fc
  .array(fc.constantFrom(..."%s %d %i %f %j %o %O %% %x % text".split(" "), " "), { maxLength: 5 })
  .map((parts) => parts.join(""));
const err = fc.oneof(
  word.map((message) => new TypeError(message)),
  word.map((message) => ({ message })),
);
const first = fc.oneof(
  fields,
  fc.constantFrom(undefined, null, new RangeError("out of range")),
  fc
    .tuple(fields, fc.record({ err, msg: word }, { requiredKeys: [], noNullPrototype: true }))
    .map((parts) => Object.assign({}, ...parts)),
);
const message = fc.oneof(
  fc.tuple(template, fc.array(value, { maxLength: 4 })).map(([text, values]) => [text, ...values]),
  fc.constantFrom([], [7], [true]),
);
const call = fc.oneof(
  message,
  fc.tuple(first, message).map(([given, rest]) => [given, ...rest]),
);
const level = fc.constantFrom("trace", "debug", "info", "warn", "error", "fatal");
const options = fc.oneof(
  fc.constantFrom(undefined, null),
  fc.record(
    { level, msgPrefix: fc.constantFrom("[p] ", "%d "), serializers: fc.constant({ a: (given) => [given] }) },
    { requiredKeys: [], noNullPrototype: true },
  ),
);

/** An error is written in each one's own shape. */
const comparable = ({ err, ...rest }) => ({ ...rest, ...(err && { err: err.message }) });

test("a random call has pino's level, message and fields", () => {
  let compared = 0;
  const property = fc.property(
    fc.array(fc.tuple(fields, options), { maxLength: 2 }),
    level,
    call,
    (children, method, args) => {
      const lines = [];
      const theirs = pino({ base: null, timestamp: false }, { write: (line) => lines.push(JSON.parse(line)) });
      seen.clear();
      for (const root of [theirs, pinoLogger(createLogger("app"))])
        children.reduce((parent, [bindings, given]) => parent.child(bindings, given), root)[method](...args);
      // spanlog shows such an object's content.
      fc.pre(!String(lines[0]?.msg).includes("[object Object]"));
      compared += lines.length;
      expect(
        seen.logs.map(({ level, message, fields: { args: _, ...fields } }) => [level, message, comparable(fields)]),
      ).toEqual(
        lines.map(({ level, msg, ...fields }) => [pino.levels.labels[level], String(msg ?? ""), comparable(fields)]),
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 4000 });
  expect([compared > 2000, seen.warnings]).toEqual([true, []]);
});
