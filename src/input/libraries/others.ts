// The libraries that only an official instrumentation, or a package of their own, can trace.
import type { Library } from "./library.js";

const named = (names: string, more?: Partial<Library>): Library[] =>
  names.split(" ").map((name) => ({ name, ...more }));

export const OTHERS: Library[] = [
  ...named("amqplib cassandra-driver kafkajs memcached mysql oracledb socket.io tedious"),
  { name: "dataloader", isPortable: true },
  { name: "knex", over: ["pg", "mysql", "mysql2", "better-sqlite3", "tedious", "oracledb"] },
  { name: "grpc", packages: ["@grpc/grpc-js"], patches: ["@grpc"], part: "the clients of @grpc/grpc-js" },
  { name: "aws-sdk", packages: ["@aws-sdk/client-*"], patches: ["@aws-sdk", "@smithy", "aws-sdk"], isPortable: true },
  {
    name: "prisma",
    packages: ["@prisma/client"],
    helper: "@prisma/instrumentation",
    own: { since: "6.1" },
    over: ["@prisma/adapter-pg", "@prisma/adapter-better-sqlite3"],
  },
  { name: "ai", helper: "@ai-sdk/otel", own: { since: "7", step: "pass it to registerTelemetry()" } },
  // No call goes unseen without these, so they get no advice.
  ...named("bullmq bunyan connect generic-pool koa lru-memoizer restify router", { packages: [] }),
  { name: "cucumber", packages: [], patches: ["@cucumber"] },
  { name: "hapi", packages: [], patches: ["@hapi"] },
  { name: "nestjs-core", packages: [], patches: ["@nestjs"] },
];
