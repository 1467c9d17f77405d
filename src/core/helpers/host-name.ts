/** An IPv6 address without its brackets. */
export const bareHost = (host: string): string => (host.startsWith("[") ? host.slice(1, -1) : host);
