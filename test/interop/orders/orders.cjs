// An app that knows nothing of telemetry. Its libraries come from app.cjs or app.mjs.
module.exports = function serve({ express, pg, Redis, graphql, buildSchema, pino }) {
  const log = pino();
  const pool = new pg.Pool({ max: 4, allowExitOnIdle: true });
  const redis = new Redis(process.env.REDIS_URL);
  const schema = buildSchema("type Order { total: Int, views: Int } type Query { order(id: Int): Order }");
  const rootValue = {
    order: ({ id }) => ({
      total: async () => (await pool.query("select $1::int * 2 as total", [id])).rows[0].total,
      views: () => redis.incr(`views:${id}`),
    }),
  };
  const source = "query Order($id: Int) { order(id: $id) { total views } }";

  const app = express().get("/orders/:id", async (request, response) => {
    const id = Number(request.params.id);
    const { data } = await graphql({ schema, source, rootValue, variableValues: { id } });
    log.info({ id }, "order shown");
    response.json(data.order);
  });
  redis.once("ready", () => {
    const server = app.listen(0, "127.0.0.1", () => console.log(`listening on ${server.address().port}`));
    process.once("SIGUSR2", () => {
      server.close();
      redis.disconnect();
    });
  });
};
