const KEY = Symbol.for("spanlog.state.v1");

/**
 * State that every copy of the package in a process has in common. Copies may differ in version, so a shared
 * value's shape may gain members but never lose one, and nothing in it may be told apart with `instanceof`.
 */
export function shared<T>(name: string, create: () => T): T {
  const holder = globalThis as { [KEY]?: Record<string, unknown> };
  holder[KEY] ??= {};
  holder[KEY][name] ??= create();
  return holder[KEY][name] as T;
}
