import { configure, consoleSink, createLogger } from "spanlog";

const own = (record) => (record.type === "log" ? `[${record.level}] ${record.message}` : record.name);
configure({
  serviceName: "shop",
  sinks: ["logfmt", "ecs", "gcp", own].map((format) => consoleSink({ format })),
  serializers: { user: ({ id }) => id },
  transform: (record) => (record.name === "shop:noise" ? null : record),
});

const log = createLogger("shop", {}, { levels: { notice: 10 } });
log.logger("noise").info("dropped by the hook");
log.notice("plan changed", { user: { id: 7, address: "not needed" } });
