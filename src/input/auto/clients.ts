// How each well-known client comes to be traced. The bundlers' plug-in reads this too, so it imports nothing of the SDK.
import { isAtLeast } from "./versions.js";

export interface Client {
  /** As the two `OTEL_NODE_…_INSTRUMENTATIONS` variables name it. */
  name: string;
  /** The package that traces it, if there is one. */
  helper: string | undefined;
  /** From this version on it has diagnostics channels, which spanlog hears with no other package. */
  publishesSince?: string;
  /** For a helper that patches nothing, and so works in a bundle: the first version that has one, and what it needs. */
  own?: { since: string; step?: string };
  /** Its queries pass through these, whose tracing is enough. */
  over?: string[];
  /** The part that goes untraced, if it is not the whole. */
  part?: string;
  /** A page's bundle may hold it too. */
  isPortable?: boolean;
}

export const PREFIX = "@opentelemetry/instrumentation-";

const patched = (name: string, more?: Partial<Client>): Client => ({ name, helper: PREFIX + name, ...more });

const CLIENTS: Record<string, Client> = {
  mysql2: patched("mysql2", { publishesSince: "3.20" }),
  postgres: { name: "postgres", helper: undefined, publishesSince: "4" },
  ioredis: patched("ioredis", { publishesSince: "5.11" }),
  redis: patched("redis", { publishesSince: "5.12" }),
  "@redis/client": patched("redis", { publishesSince: "5.12" }),
  mongoose: patched("mongoose", { publishesSince: "9.7", over: ["mongodb"], isPortable: true }),
  graphql: patched("graphql", { publishesSince: "17", isPortable: true }),
  "pg-promise": patched("pg"),
  mssql: patched("tedious"),
  knex: patched("knex", { over: ["pg", "mysql", "mysql2", "tedious", "oracledb"] }),
  "@grpc/grpc-js": patched("grpc", { part: "the clients of @grpc/grpc-js" }),
  dataloader: patched("dataloader", { isPortable: true }),
  openai: patched("openai", { isPortable: true }),
  "@prisma/client": { name: "prisma", helper: "@prisma/instrumentation", own: { since: "6.1" } },
  bullmq: { name: "bullmq", helper: "bullmq-otel", own: { since: "5.22", step: "pass it as the `telemetry` option" } },
  ai: { name: "ai", helper: "@ai-sdk/otel", own: { since: "7", step: "pass it to registerTelemetry()" } },
};
for (const name of "amqplib cassandra-driver kafkajs memcached mongodb mysql oracledb pg socket.io tedious".split(" "))
  CLIENTS[name] = patched(name);

export function clientOf(name: string): Client | undefined {
  if (name.startsWith("@aws-sdk/client-")) return patched("aws-sdk", { isPortable: true });
  return Object.hasOwn(CLIENTS, name) ? CLIENTS[name] : undefined;
}

export const publishes = (client: Client | undefined, version: string | undefined): boolean =>
  client?.publishesSince !== undefined && version !== undefined && isAtLeast(version, client.publishesSince);

export function namesIn(variable: "ENABLED" | "DISABLED"): string[] {
  const value = process.env[`OTEL_NODE_${variable}_INSTRUMENTATIONS`] ?? "";
  return (value.toLowerCase().match(/[^\s,"']+/g) ?? []).map((name) => name.replace(PREFIX, ""));
}

/** By the end of an official package's name, as the two variables have it. */
export function isWanted(name: string): boolean {
  const enabled = namesIn("ENABLED");
  return (enabled.length === 0 || enabled.includes(name)) && !namesIn("DISABLED").includes(name);
}
