// auto-instrumentations-node brings some forty instrumentations, of which an app needs a few. Loading the others is
// half of its start, so each waits until its library is there.
import { isThere } from "./packages.js";

const modules = process.getBuiltinModule("node:module");
const { join } = process.getBuiltinModule("node:path");

/** Libraries whose instrumentation has their name. */
const NAMESAKES = (
  "amqplib bunyan cassandra-driver connect dataloader express generic-pool graphql ioredis kafkajs knex koa " +
  "lru-memoizer memcached mongodb mongoose mysql mysql2 openai oracledb pg pino restify router socket.io tedious winston"
).split(" ");

/** The packages or scopes that each patches. One that is not listed starts at once. */
const LIBRARIES = new Map<string, string[]>([
  ...NAMESAKES.map((name): [string, string[]] => [name, [name]]),
  ["aws-sdk", ["@aws-sdk", "@smithy", "aws-sdk"]],
  ["cucumber", ["@cucumber"]],
  ["grpc", ["@grpc"]],
  ["hapi", ["@hapi"]],
  ["nestjs-core", ["@nestjs"]],
  ["redis", ["redis", "@redis", "@node-redis"]],
]);

const waiting = new Map<string, () => void>();

function watchRequire(): void {
  const { prototype } = modules;
  const { require } = prototype;
  prototype.require = function (this: NodeJS.Module, id: string) {
    const start = waiting.get(String(id).split("/", 1)[0] as string);
    if (start === undefined) return require.call(this, id);
    for (const [library, each] of waiting) if (each === start) waiting.delete(library);
    start();
    // Through the hook that it may just have put outside this one.
    return prototype.require.call(this, id);
  };
}

/** Gives a function that runs `start` now if the library can be seen from these files, and else when it is required. */
export function starterFor(...files: string[]): (name: string, start: () => void) => void {
  const folders = [...new Set(files.flatMap((file) => modules.createRequire(file).resolve.paths("any") ?? []))].filter(
    isThere,
  );
  const isSeen = (library: string) => folders.some((folder) => isThere(join(folder, library)));
  return (name, start) => {
    const libraries = LIBRARIES.get(name);
    // Yarn's Plug'n'Play has no folders to look in.
    if (libraries === undefined || process.versions.pnp || libraries.some(isSeen)) return start();
    if (waiting.size === 0) watchRequire();
    for (const library of libraries) waiting.set(library, start);
  };
}
