// The check of Node's version has to load before any module that needs a newer Node.
import { expect, test } from "vitest";
import { start } from "../../support/child.js";

test.each(["spanlog", "spanlog/register", "spanlog/auto", "spanlog/http"])(
  "%s names the Node that it needs, on one that is too old",
  async (entry) => {
    for (const load of ["import", "require"]) {
      const { code, stderr } = await start(["-e", `delete process.getBuiltinModule; ${load}("${entry}")`]).done;
      expect([code, stderr]).toEqual([1, expect.stringContaining("Error: spanlog needs Node 20.19 or later")]);
    }
  },
);
