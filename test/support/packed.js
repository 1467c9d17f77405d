import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Puts the packed file among an app's packages, as an install would, and gives that file's path. */
export function installPacked(modules) {
  const cwd = join(modules, "spanlog");
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd);
  const pack = ["pack", "--silent", "--ignore-scripts", "--pack-destination", cwd];
  const packed = execFileSync("npm", pack, { cwd: fileURLToPath(new URL("../..", import.meta.url)), encoding: "utf8" })
    .trim()
    .split("\n")
    .at(-1);
  execFileSync("tar", ["-xf", packed, "--strip-components=1"], { cwd });
  return join(cwd, packed);
}
