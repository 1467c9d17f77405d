// Says which instrumentations the app's clients lack.
import { warnOnce } from "../../core/runtime/warn.js";
import { isWanted, PREFIX } from "./instrumentations.js";
import { CLIENTS } from "./on-demand.js";
import { type App, official } from "./packages.js";

/** The instrumentation for each client. */
const INSTRUMENTATIONS = new Map([
  ...CLIENTS.map((name) => [name, name] as const),
  ["pg-promise", "pg"],
  ["@redis/client", "redis"],
  ["mssql", "tedious"],
  ["@grpc/grpc-js", "grpc"],
]);

const instrumentationFor = (name: string): string | undefined =>
  name.startsWith("@aws-sdk/client-") ? "aws-sdk" : INSTRUMENTATIONS.get(name);

export function adviseOnMissing(app: App, installed: string[]): void {
  const lacking = app.needed.flatMap((client) => {
    const name = instrumentationFor(client);
    return name && isWanted(name) && !installed.includes(name) ? { client, name, cure: PREFIX + name } : [];
  });
  const transport = official("winston-transport");
  if (app.needed.includes("winston") && installed.includes("winston") && !app.find(transport))
    lacking.push({ client: "winston", name: "winston", cure: transport });
  if (lacking.length === 0) return;
  const cures = [...new Set(lacking.map(({ cure }) => cure))].join(" ");
  warnOnce(
    `nothing is exported from ${lacking.map(({ client }) => client).join(", ")}: install ${cures} ` +
      `(or list ${[...new Set(lacking.map(({ name }) => name))].join()} in OTEL_NODE_DISABLED_INSTRUMENTATIONS)`,
  );
}
