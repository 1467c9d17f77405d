import type { Fields } from "../../core/record/types.js";

/** The members by which most clients' messages name their database. */
export interface Server {
  database?: string | number | undefined;
  serverAddress?: string | null | undefined;
  serverPort?: number | string | null | undefined;
}

export const serverAttributes = ({ database, serverAddress, serverPort }: Server): Fields => ({
  "db.namespace": String(database ?? "") || undefined,
  "server.address": serverAddress || undefined,
  "server.port": Number(serverPort) || undefined,
});
