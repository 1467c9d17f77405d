// Preloaded into an app. Tells when and where that listens, and then its CPU so far at each message.
const { Server } = require("node:net");

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once("listening", () =>
    setImmediate(() => process.send({ port: this.address().port, start: performance.now() })),
  );
  return listen.apply(this, args);
};
process.on("message", (order) => {
  // For the reason that `age` in measure.js gives.
  if (order === "age") for (let n = 0; n < 3; n++) globalThis.gc();
  process.send(process.cpuUsage().user + process.cpuUsage().system);
});
