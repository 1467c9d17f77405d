import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { ROOT, start } from "../support/child.js";

export const read = (path) => readFileSync(join(ROOT, path), "utf8");

const BESIDE_CODE = ["bench", "test", "src/rewrite", "src/output/spool"].map((folder) => `${folder}/README.md`);

export const PAGES = Object.fromEntries(
  ["README.md", ...BESIDE_CODE, ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)]
    .filter((path) => path.endsWith(".md"))
    .map((path) => [path, read(path)]),
);

export const RECIPES = ["docs/recipes.md", "docs/frameworks.md"];

export const blocksOf = (page) =>
  [...PAGES[page].matchAll(/^```(\w*)\n([\s\S]*?)^```$/gm)].map(([, language, code]) => ({ language, code }));

/** What a command prints, if it succeeds. */
export async function succeed(command, args, options) {
  const { code, stdout, stderr } = await start(args, { command, ...options }).done;
  expect(code, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** Checks files as a strict project of a user's would. */
export function typeCheck(files, cwd, ...flags) {
  const strict = "--ignoreConfig --noEmit --strict --target es2022 --module nodenext".split(" ");
  return succeed(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), ...strict, ...flags, ...files], {
    cwd,
  });
}
