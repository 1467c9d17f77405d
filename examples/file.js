// Writes logs/app-YYYY-MM-DD.log in the current folder. Read it with: npx spanlog view logs/*
import { configure, consoleSink, createLogger, fileSink } from "spanlog";

configure({
  sinks: [
    consoleSink({ level: "warn" }),
    fileSink("logs/app-%Y-%m-%d.log", { level: "debug", spans: true, maxSize: 10_000_000, maxFiles: 14 }),
  ],
});

const log = createLogger("shop");
log.withSpan("checkout", () => {
  log.debug?.("only in the file");
  log.warn("in both");
});
