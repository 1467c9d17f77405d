import type { Library, Operation } from "./library.js";
import { type Server, serverAttributes } from "./server.js";
import { sqlCall } from "./sql.js";

const statement = (channel: string): Operation<Server & { query: string }> => ({
  channel,
  describe: (message) => sqlCall("mysql", message.query, serverAttributes(message)),
  callsBack: true,
});

export const mysql2: Library = {
  name: "mysql2",
  system: "mysql",
  // A system error has an `errno` too.
  statusOf: ({ errno, sqlState }) => (sqlState === undefined ? undefined : errno),
  operations: [
    statement("mysql2:query"),
    statement("mysql2:execute"),
    // A pool hands a connection on in the context of whoever released it. A query that gets none is never published.
    {
      channel: "mysql2:pool:connect",
      describe: (message: Server) => ({ name: "connect", attributes: serverAttributes(message) }),
      onlyIfFailed: true,
      inside: "connection",
      callsBack: true,
    },
  ],
};
