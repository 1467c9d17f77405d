// What `--import spanlog/register` does, by the official SDK.
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import * as sdk from "@opentelemetry/sdk-node";

const options = { instrumentations: [new HttpInstrumentation()] };
if (sdk.NodeSDK) new sdk.NodeSDK(options).start();
else sdk.startNodeSDK(options);
