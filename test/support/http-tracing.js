import { instrumentHttp } from "spanlog/http";
import { afterEach, beforeEach } from "vitest";
import { serve } from "./http.js";

/** Traces HTTP during each test of a file. Gives a function that stops it early. */
export function useHttpTracing() {
  let undo;
  beforeEach(() => {
    undo = instrumentHttp();
  });
  afterEach(() => undo());
  return () => undo();
}

/** A server that replies with the headers it was sent, as JSON. */
export const echo = () => serve((request, response) => response.end(JSON.stringify(request.headers)));
