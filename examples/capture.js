// Run with DEBUG=lib:*. It ends with an uncaught error, on purpose.
import debug from "debug";
import { captureConsole, captureDebug, captureErrors } from "spanlog";

captureConsole();
captureDebug(debug);
captureErrors();

console.log("%s items", 3);
debug("lib:cache")("miss for %o", { key: "a" });
setTimeout(() => {
  throw new Error("boom");
});
