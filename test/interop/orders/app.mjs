import express from "express";
import { buildSchema, graphql } from "graphql";
import Redis from "ioredis";
import pg from "pg";
import pino from "pino";
import serve from "./orders.cjs";

serve({ express, pg, Redis, graphql, buildSchema, pino });
