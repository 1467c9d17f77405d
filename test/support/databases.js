// Database servers on loopback, for tests and the benchmark. Each gives the variables by which a client finds it,
// and hands `atEnd` the function that stops it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

async function unusedPort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const port = String(probe.address().port);
  await once(probe.close(), "close");
  return port;
}

async function startServer(command, argsFor, options, atEnd) {
  const port = await unusedPort();
  const server = spawn(command, argsFor(port), options);
  const exited = once(server, "exit");
  atEnd(() => server.kill(command === "mariadbd" ? "SIGTERM" : "SIGINT") && exited);
  let output = "";
  await new Promise((resolve, reject) => {
    function onText(text) {
      output += text;
      if (/ready to accept connections|ready for connections|Waiting for connections/i.test(output)) resolve();
    }
    for (const stream of [server.stdout, server.stderr]) stream.on("data", onText);
    exited.then(() => reject(new Error(`${command} ended: ${output}`)), reject);
  });
  return port;
}

function dataFolder(name, atEnd) {
  const folder = mkdtempSync(join(tmpdir(), `${name}-`));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function postgresFolder() {
  const debian = "/usr/lib/postgresql";
  const installed = existsSync(debian) ? readdirSync(debian).map((version) => join(debian, version, "bin")) : [];
  const folder = [...process.env.PATH.split(delimiter), ...installed].find((each) => existsSync(join(each, "initdb")));
  if (!folder) throw new Error("This needs a PostgreSQL server: install it, and put `initdb` on PATH.");
  return folder;
}

export async function startPostgres(atEnd) {
  const [bin, cwd] = [postgresFolder(), dataFolder("postgres", atEnd)];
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

/** A cluster of one node. */
export async function startRedisCluster(atEnd) {
  const [cwd, bus] = [dataFolder("redis", atEnd), await unusedPort()];
  const cluster = ["--cluster-enabled", "yes", "--cluster-announce-ip", "127.0.0.1", "--cluster-port", bus];
  const argsFor = (port) => ["--bind", "127.0.0.1", "--port", port, "--save", "", ...cluster];
  const port = await startServer("redis-server", argsFor, { cwd }, atEnd);
  const ask = (...words) => execFileSync("redis-cli", ["-p", port, "cluster", ...words], { encoding: "utf8" });
  ask("addslotsrange", "0", "16383");
  while (!ask("info").includes("cluster_state:ok")) await new Promise((resolve) => setTimeout(resolve, 100));
  return { CLUSTER_URL: `redis://127.0.0.1:${port}` };
}

export async function startMariaDb(atEnd) {
  const cwd = dataFolder("mariadb", atEnd);
  const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const common = ["--no-defaults", `--datadir=${cwd}`, ...(process.getuid() === 0 ? ["--user=root"] : [])];
  execFileSync("mariadb-install-db", [...common, "--auth-root-authentication-method=normal"], {
    cwd,
    env,
    stdio: "pipe",
  });
  const argsFor = (port) => [...common, "--bind-address=127.0.0.1", `--port=${port}`, `--socket=${cwd}/socket`];
  return { MYSQL_URL: `mysql://root@127.0.0.1:${await startServer("mariadbd", argsFor, { env }, atEnd)}/test` };
}

/** Debian has no MongoDB, so .ci/run installs conda-forge's. */
const MONGOD = fileURLToPath(new URL("../../.cache/mongodb/bin/mongod", import.meta.url));

export async function startMongoDb(atEnd) {
  const folder = dataFolder("mongodb", atEnd);
  const argsFor = (port) => ["--bind_ip", "127.0.0.1", "--port", port, "--dbpath", folder, "--nounixsocket"];
  const port = await startServer(existsSync(MONGOD) ? MONGOD : "mongod", argsFor, {}, atEnd);
  return { MONGO_URL: `mongodb://127.0.0.1:${port}/shop` };
}
