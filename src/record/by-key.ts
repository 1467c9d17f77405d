const MOST_KEYS = 4096;
const LONGEST_KEY = 256;

/** Programs use few distinct keys, so what `derive` makes of each is worked out once. */
export function onceForEachKey<T>(derive: (key: string) => T): (key: string) => T {
  // V8 finds a property name in a bare object faster than in a Map.
  let known: Record<string, T> = Object.create(null);
  let count = 0;

  function learn(key: string): T {
    const result = derive(key);
    if (key.length > LONGEST_KEY) return result;
    if (++count % MOST_KEYS === 0) known = Object.create(null);
    known[key] = result;
    return result;
  }

  return (key) => {
    const result = known[key];
    return result === undefined ? learn(key) : result;
  };
}
