import { readdirSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";
import { PAGES, read } from "./support.js";

/** The runtime lists every folder's state, and the options list sinks, so those two may name later folders' types. */
const importsOf = (file) =>
  read(`src/${file}`).replace(/^import type .*/gm, (line) =>
    /^(runtime\/runtime|config\/options)\.ts$/.test(file) ? "" : line,
  );

test("imports run one way, in the order that docs/architecture.md gives", () => {
  const order = [
    "generated",
    ...[...PAGES["docs/architecture.md"].matchAll(/^\| `(\w+)` \|/gm)].map(([, folder]) => folder),
  ];
  const files = readdirSync(join(ROOT, "src"), { recursive: true }).map((file) => file.replaceAll(sep, "/"));
  const rank = (file) => order.indexOf(file.split("/")[0]);
  const inFolders = files.filter((file) => /\/.*\.tsx?$/.test(file));
  const wrong = inFolders.flatMap((file) =>
    [...importsOf(file).matchAll(/from "(\.[^"]+)"/g)]
      .map(([, path]) => posix.join(posix.dirname(file), path))
      .flatMap((target) => (rank(target) > rank(file) ? `${file} imports ${target}` : [])),
  );
  expect([inFolders.filter((file) => rank(file) < 0), wrong]).toEqual([[], []]);
});
