// One rich line for each request, which code at any depth adds to.
import { annotate, configure, consoleSink, createLogger } from "spanlog";

configure({ sinks: [consoleSink({ spans: "roots" })] });
const log = createLogger("shop");

log.withSpan("request", { path: "/cart" }, () => {
  log.withSpan("auth", () => annotate({ user: 7, plan: "pro" }));
  log.withSpan("db", () => annotate({ items: 3 }));
});
