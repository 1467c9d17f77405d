// An official instrumentation, set up as it would be for the official SDK.
const { registerInstrumentations } = require("@opentelemetry/instrumentation");
const { PgInstrumentation } = require("@opentelemetry/instrumentation-pg");

registerInstrumentations({ instrumentations: [new PgInstrumentation()] });
