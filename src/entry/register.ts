// For `node --import spanlog/register`.
import { runtime } from "../core/runtime/runtime.js";
import { printCoverage } from "./coverage.js";
import { registerProcess } from "./register-node.js";

registerProcess();
if (runtime.installed === undefined)
  printCoverage(
    () => true,
    () => ["databases and other libraries: not traced by spanlog/register; spanlog/auto traces them"],
  );
