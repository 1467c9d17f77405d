import { existsSync, readdirSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { expect, test } from "vitest";
import { RELEASES } from "../releases/setup.js";
import { ROOT, scratch, scriptFile } from "../support/child.js";
import { blocksOf, PAGES, RECIPES, read, typeCheck } from "./support.js";

test("every code sample compiles under strict TypeScript", async () => {
  const folder = scratch();
  // The recipes are compiled by their own frameworks, in test/stacks.
  const pages = Object.keys(PAGES).filter((page) => !RECIPES.includes(page));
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
    .map((entry) => read(`src/entry/${entry}.ts`))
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

test("the versions in the docs are those that the tests install", () => {
  const page = PAGES["docs/compatibility.md"];
  const rows = [...page.matchAll(/^\| `([^`]+)` \| ([\d.]+) \| ([\d.]+) \|/gm)].map((row) => row.slice(1));
  const [oldest, newest] = ["oldest", "newest"].map(
    (name) => JSON.parse(read(`test/stacks/${name}/package.json`)).dependencies,
  );
  oldest.express = oldest.express4.split("@")[1];
  expect([rows.length > 20, rows]).toEqual([true, rows.map(([name]) => [name, oldest[name], newest[name]])]);
  expect(/these releases:(.*?)\n\n/s.exec(page)[1].match(/\d+\.\d+\.\d+/g)).toEqual(RELEASES);
});

test("each private member that the source reads of another package is listed", () => {
  const sources = readdirSync(join(ROOT, "src"), { recursive: true }).filter(
    (file) => file.endsWith(".ts") && !/^cli\b|\.generated\./.test(file),
  );
  const members = new Set(sources.flatMap((file) => read(`src/${file}`).match(/(?<=\.|\{ )_\w+/g) ?? []));
  // A field of the user's own log.
  members.delete("_error");
  const table = PAGES["docs/compatibility.md"].split("## Private members")[1];
  expect([members.size > 8, [...members].filter((name) => !table.includes(`${name}\``))]).toEqual([true, []]);
});
