import { existsSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratch, scriptFile } from "../support/child.js";
import { blocksOf, PAGES, read, typeCheck } from "./support.js";

test("every code sample compiles under strict TypeScript", async () => {
  const folder = scratch();
  // The recipes are compiled by their own frameworks, in test/stacks.
  const pages = Object.keys(PAGES).filter((page) => page !== "docs/recipes.md");
  const files = pages.flatMap((page) =>
    blocksOf(page).flatMap(({ language, code }, n) => {
      expect(["ts", "js", "sh", "text"], page).toContain(language);
      return /^[tj]s$/.test(language) ? scriptFile(code, `${posix.basename(page, ".md")}-${n}.mts`, folder) : [];
    }),
  );
  expect(files.length).toBeGreaterThan(20);
  await typeCheck(files, folder, "--skipLibCheck", "--types", "node");
});

test("every public export is documented", () => {
  const entries = ["api", "index", "http", "adapters", "worker", "testing"]
    .map((entry) => read(`src/${entry}.ts`))
    .join("");
  const names = [...entries.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) =>
    list.match(/\w+(?=\s*(,|$))/g),
  );
  const prose = Object.values(PAGES)
    .join("")
    .replace(/^```[\s\S]*?^```$/gm, "");
  expect(names).toContain("createLogger");
  expect(names.filter((name) => !new RegExp(`\`${name}\\b`).test(prose))).toEqual([]);
});

test("every link within the project leads somewhere", () => {
  const anchorsOf = (page) =>
    [...PAGES[page].matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = Object.keys(PAGES).flatMap((page) =>
    [...PAGES[page].matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      page,
      target: path ? posix.join(dirname(page), path) : page,
      anchor,
    })),
  );
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  expect([links.length > 50, links.filter(isBroken)]).toEqual([true, []]);
});
