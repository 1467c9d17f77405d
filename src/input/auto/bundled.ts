// For the bundlers' plug-in: warns of a library that cannot be traced once it is inside a bundle.
import { clientOf, isWanted, publishes } from "./clients.js";
import { versionOf } from "./versions.js";

const PACKAGE = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//;

const seen = new Set<string>();

/** Gives the warning for a file, if it is the first of such a library. `isForNode` is absent if that is not known. */
export function adviceOnBundling(file: string, isForNode: boolean | undefined): string | undefined {
  const [folder = "", library = ""] = PACKAGE.exec(file.replaceAll("\\", "/")) ?? [];
  const client = clientOf(library);
  if (client === undefined || client.own || !(isForNode ?? !client.isPortable) || seen.has(client.name))
    return undefined;
  const version = versionOf(library, folder);
  // A wrapper's driver has a warning of its own, if it needs one.
  const isWrapper = !client.publishesSince && client.over?.some((name) => versionOf(name, folder));
  const isUnderMongoose = library === "mongodb" && publishes(clientOf("mongoose"), versionOf("mongoose", folder));
  seen.add(client.name);
  if (publishes(client, version) || isWrapper || isUnderMongoose || !isWanted(client.name)) return undefined;
  const cures = [
    client.helper && `keep it external and install ${client.helper}`,
    client.publishesSince && `update it to ${client.publishesSince} or later`,
  ];
  return (
    `${client.part ?? library} cannot be traced inside a bundle: ${cures.filter(Boolean).join(", or ")} ` +
    `(or list ${client.name} in OTEL_NODE_DISABLED_INSTRUMENTATIONS)`
  );
}
