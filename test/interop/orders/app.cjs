const { buildSchema, graphql } = require("graphql");

const [express, pg, Redis, pino] = ["express", "pg", "ioredis", "pino"].map((name) => require(name));
require("./orders.cjs")({ express, pg, Redis, graphql, buildSchema, pino });
