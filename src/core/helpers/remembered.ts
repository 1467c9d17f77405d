const MOST_NAMES = 1024;
/** For the keys of fields, of which a program has more than it has loggers. */
export const MOST_KEYS = 4096;
const LONGEST = 256;

/** Programs use few distinct names, so what `compute` makes of each is worked out once. */
export function remembered<T>(compute: (name: string) => T, most = MOST_NAMES): (name: string) => T {
  // V8 finds a property name in a bare object faster than in a Map.
  let known: Record<string, T> = Object.create(null);
  let count = 0;

  function learn(name: string): T {
    const result = compute(name);
    if (name.length > LONGEST) return result;
    if (++count % most === 0) known = Object.create(null);
    known[name] = result;
    return result;
  }

  return (name) => {
    const result = known[name];
    return result === undefined ? learn(name) : result;
  };
}
