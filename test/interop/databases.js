// PostgreSQL and Redis on loopback, for tests and the benchmark. Each gives the variables by which a client finds it,
// and hands `atEnd` the function that stops it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

async function startServer(command, argsFor, options, atEnd) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const port = String(probe.address().port);
  await once(probe.close(), "close");
  const server = spawn(command, argsFor(port), options);
  const exited = once(server, "exit");
  atEnd(() => server.kill("SIGINT") && exited);
  let output = "";
  await new Promise((resolve, reject) => {
    function onText(text) {
      output += text;
      if (/ready to accept connections/i.test(output)) resolve();
    }
    for (const stream of [server.stdout, server.stderr]) stream.on("data", onText);
    exited.then(() => reject(new Error(`${command} ended: ${output}`)), reject);
  });
  return port;
}

function postgresFolder() {
  const debian = "/usr/lib/postgresql";
  const installed = existsSync(debian) ? readdirSync(debian).map((version) => join(debian, version, "bin")) : [];
  const folder = [...process.env.PATH.split(delimiter), ...installed].find((each) => existsSync(join(each, "initdb")));
  if (!folder) throw new Error("This needs a PostgreSQL server: install it, and put `initdb` on PATH.");
  return folder;
}

export async function startPostgres(atEnd) {
  const [bin, cwd] = [postgresFolder(), mkdtempSync(join(tmpdir(), "postgres-"))];
  atEnd(() => rmSync(cwd, { recursive: true, force: true }));
  // PostgreSQL refuses to run as root.
  const options = { cwd, ...(process.getuid() === 0 && { uid: 65_534, gid: 65_534 }) };
  if (options.uid) chownSync(cwd, options.uid, options.gid);
  execFileSync(join(bin, "initdb"), ["-D", "data", "-U", "test", "-A", "trust", "--no-sync", "--no-locale"], options);
  const argsFor = (port) => ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", ""];
  const port = await startServer(join(bin, "postgres"), argsFor, options, atEnd);
  return { PGHOST: "127.0.0.1", PGPORT: port, PGUSER: "test", PGDATABASE: "postgres" };
}

export async function startRedis(atEnd) {
  const argsFor = (port) => ["--bind", "127.0.0.1", "--port", port, "--save", ""];
  return { REDIS_URL: `redis://127.0.0.1:${await startServer("redis-server", argsFor, {}, atEnd)}` };
}
