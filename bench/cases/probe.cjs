// Preloaded into an app. Tells when and where that listens, and then its CPU so far at each message.
const { Server } = require("node:net");

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once("listening", () =>
    setImmediate(() => process.send({ port: this.address().port, start: performance.now() })),
  );
  return listen.apply(this, args);
};
process.on("message", () => process.send(process.cpuUsage().user + process.cpuUsage().system));
