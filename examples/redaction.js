import { configure, createLogger } from "spanlog";

const log = createLogger("shop");
log.info("signed in", { user: { id: 7, password: "hunter2" }, tokenCount: 3 });

configure({ redact: { preset: "pci-dss", keys: ["iban"], patterns: [/sk_live_\w+/] } });
log.info("paid with 4111 1111 1111 1111", { iban: "DE89 3704", note: "key sk_live_abc" });
