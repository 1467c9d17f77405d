// Adds the request's id to a reply as its headers are written. Any sooner, and Node would treat the app's own
// differently: once one header is set, `writeHead` refuses pairs and keeps one value for each name.
import type { ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import { setMethod } from "../../../core/helpers/set-method.js";
import { intercept } from "./hooks.js";

type RequestId = [header: string, id: string];

/** For headers in any form that Node takes. The app's own value wins. */
function withId(given: unknown, [name, id]: RequestId): unknown {
  const isOurs = (key: unknown) => String(key).toLowerCase() === name;
  if (!Array.isArray(given))
    return Object.keys(given ?? {}).some(isOurs) ? given : { ...(given as object), [name]: id };
  if (Array.isArray(given[0])) return given.some(([key]) => isOurs(key)) ? given : [...given, [name, id]];
  return given.some((key, index) => index % 2 === 0 && isOurs(key)) ? given : [...given, name, id];
}

export function addIdToResponse(response: ServerResponse, requestId: RequestId): void {
  intercept(response, "writeHead", (self, args) => {
    const at = typeof args[1] === "string" || args[2] ? 2 : 1;
    if (self.headersSent || self.hasHeader(requestId[0])) return;
    if (args[at]) args[at] = withId(args[at], requestId);
    else self.setHeader(...requestId);
  });
  const getHeader = response.getHeader.bind(response);
  setMethod(
    response,
    "getHeader",
    (name) => getHeader(name) ?? (String(name).toLowerCase() === requestId[0] ? requestId[1] : undefined),
  );
}

export function addIdToStream(stream: ServerHttp2Stream, requestId: RequestId): void {
  for (const [name, at] of Object.entries({ respond: 0, respondWithFile: 1, respondWithFD: 1 })) {
    intercept(stream, name, (_, args) => {
      args[at] = withId(args[at], requestId);
    });
  }
}
