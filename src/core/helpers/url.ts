/** Not by `URL.canParse`, which on Node 20 and 22 refuses text such as "é" once its caller has been optimised. */
export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

/** An IPv6 address without its brackets. */
export const bareHost = (host: string): string => (host.startsWith("[") ? host.slice(1, -1) : host);
