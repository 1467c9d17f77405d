import { readdirSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";
import { PAGES, read } from "./support.js";

const files = readdirSync(join(ROOT, "src"), { recursive: true })
  .map((file) => file.replaceAll(sep, "/"))
  .filter((file) => /\.tsx?$/.test(file));

const importsOf = (file, text = read(`src/${file}`)) =>
  [...text.matchAll(/(?:from |import |import\()"(\.[^"]+)"/g)].map(([, path]) => posix.join(posix.dirname(file), path));

const MAY_IMPORT = {
  core: [],
  output: ["core"],
  input: ["core", "output"],
  rewrite: ["core"],
  cli: ["core", "output", "rewrite"],
  entry: ["core", "output", "input", "rewrite"],
};

test("each tier imports only from those below it, and core from none, not even a type", () => {
  const tierOf = (file) => file.split("/")[0];
  const isAllowed = (file, target) => [tierOf(file), ...MAY_IMPORT[tierOf(file)]].includes(tierOf(target));
  expect([...new Set(files.map(tierOf))].sort()).toEqual(Object.keys(MAY_IMPORT).sort());
  expect(
    files.flatMap((file) =>
      importsOf(file).flatMap((target) => (isAllowed(file, target) ? [] : `${file} imports ${target}`)),
    ),
  ).toEqual([]);
});

/** The runtime lists every folder's state, and the options list sinks, so those two may name later folders' types. */
const withoutSharedTypes = (file) =>
  read(`src/${file}`).replace(/^import type .*/gm, (line) =>
    /^core\/(runtime\/runtime|config\/options)\.ts$/.test(file) ? "" : line,
  );

test("imports run one way, in the order that docs/architecture.md gives", () => {
  const order = [...PAGES["docs/architecture.md"].matchAll(/^\| `([a-z/]+)` \|/gm)].map(([, folder]) => folder);
  const rank = (file) => order.findIndex((folder) => file.startsWith(`${folder}/`));
  const wrong = files.flatMap((file) =>
    importsOf(file, withoutSharedTypes(file)).flatMap((target) =>
      rank(target) > rank(file) ? `${file} imports ${target}` : [],
    ),
  );
  expect([files.filter((file) => rank(file) < 0), wrong]).toEqual([[], []]);
});
