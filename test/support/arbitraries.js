import fc from "fast-check";

const throwing = () => {
  throw new Error("trap");
};
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const cyclic = {};
cyclic.self = cyclic;

export const HOSTILE = [
  revoked.proxy,
  new Proxy({}, new Proxy({}, { get: () => throwing })),
  new Proxy(() => {}, new Proxy({}, { get: () => throwing })),
  Object.defineProperty({}, "error", { get: throwing, enumerable: true }),
  Object.defineProperties(new Error("x"), {
    stack: { get: throwing },
    message: { get: throwing },
    name: { get: throwing },
  }),
  { toJSON: throwing, toString: throwing },
  { toJSON: () => ({ toJSON: () => cyclic }) },
  Object.create(null),
  Object.create(Map.prototype),
  Object.create(Date.prototype),
  Object.freeze({ a: 1 }),
  throwing,
  async () => throwing(),
  Symbol("s"),
  cyclic,
  null,
  undefined,
];

/** Any code units, lone surrogates included. */
export const anyText = fc.oneof(
  fc.string(),
  fc.string({ minLength: 40, maxLength: 300 }),
  fc
    .array(fc.oneof(fc.nat(0xffff), fc.integer({ min: 0xd800, max: 0xdfff }), fc.nat(0xa0)))
    .map((codes) => String.fromCharCode(...codes)),
);

export const anyValue = fc.anything({
  key: fc.oneof(anyText, fc.constantFrom("__proto__", "", "toString", "error", "time")),
  values: [
    anyText,
    fc.double(),
    fc.maxSafeInteger(),
    fc.integer(),
    fc.boolean(),
    fc.bigInt(),
    fc.date(),
    fc.uint8Array(),
    fc.constantFrom(null, undefined),
  ],
  maxDepth: 3,
  withBoxedValues: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withTypedArray: true,
  withSparseArray: true,
});
