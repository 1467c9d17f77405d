// Starts spanlog's own tracing of libraries, which gives way wherever an official instrumentation has patched one.
import { replaceEarlierTestFile } from "../../core/platform/node-test-files.js";
import { graphql } from "../libraries/graphql.js";
import { ioredis } from "../libraries/ioredis.js";
import type { Library } from "../libraries/library.js";
import { listen } from "../libraries/listen.js";
import { mongoose } from "../libraries/mongoose.js";
import { mysql2 } from "../libraries/mysql2.js";
import { nodeRedis } from "../libraries/node-redis.js";
import { postgres } from "../libraries/postgres.js";
import { sqlite } from "../libraries/sqlite.js";
import { instrumentationsAtWork } from "../opentelemetry/tracer.js";
import { isWanted, PREFIX } from "./clients.js";
import type { Started } from "./instrumentations.js";

export const LIBRARIES: Library[] = [mysql2, postgres, ioredis, nodeRedis, mongoose, graphql, sqlite];

/** `started` grows, since some instrumentations wait until their library is required. */
export function listenToLibraries(started: Map<string, Started>): void {
  const stops = LIBRARIES.filter(({ name }) => isWanted(name)).map((library) => {
    const rivals = [library.name, ...(library.alsoServedBy ?? [])].map((name) => PREFIX + name);
    // One that the app has registered itself, or that leaves its patches to an inner one, is known only by its spans.
    const serves = (rival: string) => started.get(rival)?.isServing ?? instrumentationsAtWork.has(rival);
    return listen(library, () => rivals.some(serves));
  });
  replaceEarlierTestFile("libraries", () => stops.map((stop) => stop()));
}
