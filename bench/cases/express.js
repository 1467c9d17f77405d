import express from "express";

express().listen(0, "127.0.0.1", () => process.send({ cost: performance.now() }, () => process.exit()));
