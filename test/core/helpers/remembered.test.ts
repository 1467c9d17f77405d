import fc from "fast-check";
import { expect, test } from "vitest";
import { skippingKnownTexts } from "../../../src/core/helpers/remembered.js";

const SQL = "SELECT id, total FROM orders WHERE customer_id = $1 AND status = $2";

test("a text that recurs is searched less and less often", () => {
  let searches = 0;
  const finds = skippingKnownTexts(() => ++searches < 0);
  for (let n = 0; n < 5000; n++) finds(SQL);
  expect(searches).toBeLessThan(100);
});

test("a known text hides no other, though they differ in one character", () => {
  const hasMark = (text) => text.includes("!");
  const finds = skippingKnownTexts(hasMark);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 3000 }), fc.nat(), (length, place) => {
      const clean = "".padEnd(length, SQL);
      const marked = `${clean.slice(0, place % length)}!${clean.slice((place % length) + 1)}`;
      for (const text of [clean, marked, clean])
        for (let n = 0; n < 100; n++) if (finds(text) !== hasMark(text)) return false;
      return true;
    }),
  );
});
