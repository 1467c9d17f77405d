import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { installPacked } from "../support/packed.js";

const modules = fileURLToPath(new URL("node_modules", import.meta.url));

export default function setup() {
  if (!existsSync(join(modules, "next"))) throw new Error("the stacks are missing: run npm ci --prefix test/stacks");
  installPacked(modules);
}
