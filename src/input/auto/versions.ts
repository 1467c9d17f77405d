// Which version of a package is installed, and whether a range holds it.

const { getBuiltinModule: builtin } = process;

/** The version that `from` would load. It reads folders, since `exports` may hide a package from `require`. */
export function versionOf(name: string, from: string): string | undefined {
  const { resolve } = builtin("node:module").createRequire(from);
  const files = (resolve.paths("any") ?? []).map((folder) => () => `${folder}/${name}/package.json`);
  // The last is for Yarn's Plug'n'Play.
  for (const file of [...files, () => resolve(`${name}/package.json`)]) {
    try {
      return String(JSON.parse(builtin("node:fs").readFileSync(file(), "utf8").trimStart()).version);
    } catch {
      // Not there.
    }
  }
  return undefined;
}

const numbers = (version: string): number[] => (/^\d+(\.\d+)*/.exec(version)?.[0].split(".") ?? []).map(Number);

/** Only as many places count as `bound` has, so 4.2.1 is neither above nor below 4. */
function compare(version: string, bound: number[]): number {
  const own = numbers(version);
  return bound.map((part, at) => (own[at] ?? 0) - part).find((difference) => difference !== 0) ?? 0;
}

export const isAtLeast = (version: string, least: string): boolean => compare(version, numbers(least)) >= 0;

function meets(version: string, condition: string): boolean {
  const [, sign = "", rest = ""] = /^([<>]=?|[\^~=]?)v?(.*)/.exec(condition) ?? [];
  const bound = numbers(rest);
  const order = compare(version, bound);
  if (sign === "^" || sign === "~")
    return order >= 0 && compare(version, bound.slice(0, sign === "~" || bound[0] === 0 ? 2 : 1)) === 0;
  return order === 0 ? sign !== "<" && sign !== ">" : sign.startsWith(order < 0 ? "<" : ">");
}

/** For the ranges that instrumentations state, such as `>=1.4.2 <4`, `^1.0.0` and `2.*`. Any other holds all. */
export const isInRange = (version: string, ranges: string[]): boolean =>
  ranges
    .flatMap((range) => range.split("||"))
    .some(
      (range) =>
        range.includes(" - ") ||
        (range.match(/[<>=^~]*\s*[^\s<>=^~]+/g) ?? []).every((each) => meets(version, each.replace(/\s/g, ""))),
    );
