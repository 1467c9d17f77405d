// Node with no library.
import http from "node:http";
import { awaitLoop, measureLoop, scenario, serve, shop } from "./measure.js";

function emptyLoop(turns) {
  let sum = 0;
  for (let n = 0; n < turns; n++) sum ^= n;
  return sum;
}

if (scenario === "http") serve(http, () => {});
else if (scenario === "shop")
  serve(
    http,
    () => {},
    shop(
      (await import("express")).default,
      (_name, _fields, work) => work(),
      () => {},
    ),
  );
else await measureLoop(scenario === "hooks" ? awaitLoop : emptyLoop);
