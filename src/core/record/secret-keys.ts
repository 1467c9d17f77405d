// Which keys name a secret. The work for a key is in step with its length, since a remote client may choose it.

/** Whether the value under a key is to be hidden. `holder` is the object that has the key, if there is one. */
export type Hides = (value: unknown, holder?: object) => boolean;

// Matched against the end of a key with its separators removed, so `accessToken` is secret and `tokenCount` is not.
const SECRET =
  /(?:pass(?:word|wd|phrase)(?:s|hash|confirm(?:ation)?)?|secrets?|(?:access|refresh|auth|api|id)tokens|token|(?:api|private|secret|access|signing|encryption|subscription|functions|account|master)keys?|secretkeybase|authorization|cookies?|credentials?|rawheaders|canonicalrequest(?:bytes)?)\d{0,8}$/;
const LONGEST_SECRET = 32;
/** Too short to be safe as the end of any word. */
const SECRET_WORDS = ["pwd", "jwt"];
/** After a dot, these tell of a secret without giving it, as in `aws.secretsmanager.secret.arn`. */
const ABOUT = /^(?:arn|name|type|count|(?:min|max)?length|maxage|domain|version|policy|result|decision)$/;
const MEASURE = /^(?:time|latency|duration|ms|seconds|per|cost|price|num|total|prompt|completion)$/;
const NO_PASSWORD = /^(?:boarding|render|first|second|third|final|next|last|single|multi|day|season|low|high)$/;

export const LONGEST_KEY = 256;

const wordsOf = (key: string): string[] =>
  key
    .replace(/([a-z\d])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])/g, "$& ")
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);

const always: Hides = () => true;
/** A flag, or the lack of a value, gives nothing away; nor does fetch's `credentials: "include"`. */
const unlessPlain: Hides = (value) =>
  typeof value === "string"
    ? !/^(?:include|omit|same-origin|true|false)$/.test(value)
    : typeof value !== "boolean" && value !== null;
const unlessMeasured: Hides = (value) => typeof value !== "number" && unlessPlain(value);
/** A number under `pass` is more often a count of tests. */
const asPassword: Hides = (value, holder = {}) =>
  typeof value === "string" || (typeof value === "number" && ("user" in holder || "username" in holder));
/** Node's own option is `user:password`. */
const asLogin: Hides = (value) => typeof value === "string" && /^[^\s:]+:(?!\/\/)\S/.test(value);

/** Gives nothing for a key that never holds a secret. `listed` are the user's own, which always do. */
export function secretKeyTest(listed: readonly string[]): (key: string) => Hides | undefined {
  const own = listed.map((key) => wordsOf(key).join(""));
  return (key) => {
    const segments = key.slice(-LONGEST_KEY).split(".").map(wordsOf);
    const words = segments.flat();
    const isAbout = ABOUT.test(segments.at(-1)?.join("") ?? "");
    const wordStarts = new Set<number>();
    let joined = "";
    let found: Hides | undefined;
    const endsInWord = (word: string) => joined.endsWith(word) && wordStarts.has(joined.length - word.length);
    // `password.old` is as secret as `{ password: { old } }`, but `gen_ai.token.type` is a standard attribute.
    for (const [index, segment] of segments.entries()) {
      for (const word of segment) {
        wordStarts.add(joined.length);
        joined += word;
      }
      const isParent = index < segments.length - 1;
      if (own.some(endsInWord)) return always;
      if (isParent && (isAbout || joined.endsWith("token"))) continue;
      if (SECRET.test(joined.slice(-LONGEST_SECRET)) || SECRET_WORDS.some(endsInWord)) found = unlessPlain;
    }
    if (found)
      return /(?:token|cookies)$/.test(joined) && words.some((word) => MEASURE.test(word)) ? unlessMeasured : found;
    if (words.at(-1) === "pass" && !NO_PASSWORD.test(words.at(-2) ?? "")) return asPassword;
    return words.at(-1) === "auth" ? asLogin : undefined;
  };
}
