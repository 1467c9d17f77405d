/** Deno has a `location` too, but only a page or its workers have an origin, and no async context. */
export const isPage = (): boolean => "document" in globalThis || "importScripts" in globalThis;
