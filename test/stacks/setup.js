import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { installPacked } from "../support/packed.js";

export default function setup({ name }) {
  const modules = fileURLToPath(new URL(`${name}/node_modules`, import.meta.url));
  if (!existsSync(modules)) throw new Error(`the libraries are missing: run npm ci --prefix test/stacks/${name}`);
  installPacked(modules);
}
