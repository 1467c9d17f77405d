// Puts the packed file among the stacks' packages, as an install would.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const modules = fileURLToPath(new URL("node_modules", import.meta.url));

export default function setup() {
  if (!existsSync(join(modules, "next"))) throw new Error("the stacks are missing: run npm ci --prefix test/stacks");
  const cwd = join(modules, "spanlog");
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd);
  const pack = ["pack", "--silent", "--ignore-scripts", "--pack-destination", cwd];
  const packed = execFileSync("npm", pack, { cwd: join(modules, "../../.."), encoding: "utf8" })
    .trim()
    .split("\n")
    .at(-1);
  execFileSync("tar", ["-xf", packed, "--strip-components=1"], { cwd });
}
