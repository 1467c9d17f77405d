// An Express route with two queries.
const express = require("express");
const Redis = require("ioredis");
const mysql = require("mysql2/promise");

const pool = mysql.createPool({ uri: process.env.MYSQL_URL, connectionLimit: 4 });
const redis = new Redis(process.env.REDIS_URL);
const FIND = "select id, customer, total from orders where id = ? and status = 'paid' order by id limit 10";

let asked = 0;
const app = express().get("/orders/:id", async (_request, response) => {
  const id = ++asked;
  const [rows] = await pool.query(FIND, [id]);
  response.json({ rows, views: await redis.incr(`views:${id % 1000}`) });
});

redis.once("ready", async () => {
  await pool.query("create table if not exists orders (id int primary key, customer text, total int, status text)");
  const server = app.listen(0, "127.0.0.1");
  process.once("SIGUSR2", () => {
    server.close();
    redis.disconnect();
    pool.end();
  });
});
