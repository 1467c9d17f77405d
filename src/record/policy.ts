// Decides, key by key, what a snapshot hides or hands to a serialiser.

import { MOST_KEYS, remembered } from "../platform/remembered.js";
import type { Limits } from "./types.js";
import { thrownMarker } from "./values.js";

export interface Redaction {
  /** Beside the default ones. */
  keys: readonly string[];
  replacement: string;
  /** Hides the secrets inside a text. */
  scrub: ((text: string) => string) | undefined;
}

export type Serializers = Record<string, (value: never) => unknown>;

interface KeyRule {
  key: string;
  replacement: string | undefined;
  serialize: ((value: unknown) => unknown) | undefined;
}

export interface Policy {
  limits: Limits;
  scrub: ((text: string) => string) | undefined;
  /** Null when the key and its value are copied as they are. */
  ruleFor(key: string): KeyRule | null;
  /** The replacement for the value at a dotted path of keys. Absent unless a listed key has a dot. */
  replacementAt: ((path: string) => string | undefined) | undefined;
  /** Hides the value of a `[name, value]` pair, as in a list of headers. */
  hidePair(item: unknown): unknown;
  /** Hides a URL's credentials, and the values of its secret parameters. */
  url(url: string): string;
  query(query: string): string;
}

export const DEFAULT_REDACTION: Redaction = { keys: [], replacement: "[REDACTED]", scrub: undefined };

// Matched against the end of a key with its separators removed, so `accessToken` is secret and `tokenCount` is not.
const SECRET =
  /(?:pass(?:word|wd|phrase)(?:s|hash|confirm(?:ation)?)?|secrets?|(?:access|refresh|auth|api|id)tokens|token|(?:api|private|secret|access|signing|encryption)keys?|authorization|cookies?|credentials?|rawheaders)\d*$/;
/** Too short to be safe as the end of any word. */
const SECRET_WORDS = ["pwd", "jwt"];
const SIGNATURE_PARAMETER =
  /^(?:X-Amz-(?:Signature|Credential|Security-Token)|AWSAccessKeyId|Signature|sig|X-Goog-Signature)$/;

const LONGEST_KEY = 256;

function wordsOf(key: string): string[] {
  return key
    .replace(/([a-z\d])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])/g, "$& ")
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u);
}

function secretKeyTest(keys: readonly string[]): (key: string) => boolean {
  const listed = new Set([...SECRET_WORDS, ...keys].map((key) => wordsOf(key).join("")));
  const endsSecret = (key: string): boolean => {
    const words = wordsOf(key);
    return SECRET.test(words.join("")) || words.some((_, index) => listed.has(words.slice(index).join("")));
  };
  return (whole) => {
    const key = whole.slice(-LONGEST_KEY);
    // `password.old` is as secret as `{password: {old}}`, but `gen_ai.token.type` is a standard attribute.
    const parents = [...key.matchAll(/(?<!token)\./gi)].map((dot) => key.slice(0, dot.index));
    return endsSecret(key) || parents.some(endsSecret);
  };
}

/** `user.email` also stands for `{ user: { email } }`, at any depth. */
function pathRule({ keys, replacement }: Redaction): Policy["replacementAt"] {
  const plain = (path: string) =>
    `.${path}`
      .toLowerCase()
      .replace(/[^\p{L}\p{N}.]/gu, "")
      .replace(/\.+/g, ".");
  const paths = keys.map(plain).filter((path) => path.lastIndexOf(".") > 0);
  if (paths.length === 0) return undefined;
  return (path) => {
    const given = plain(path.slice(-LONGEST_KEY));
    return paths.some((listed) => given.endsWith(listed)) ? replacement : undefined;
  };
}

const decodeAscii = (text: string): string =>
  text.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

export function createPolicy(limits: Limits, redaction: Redaction | false, serializers: Serializers): Policy {
  const isSecret = redaction ? secretKeyTest(redaction.keys) : () => false;
  const { scrub, replacement } = redaction || DEFAULT_REDACTION;

  const ruleFor = remembered((key): KeyRule | null => {
    const rule: KeyRule = {
      key: scrub ? scrub(key) : key,
      replacement: isSecret(key) ? replacement : undefined,
      serialize: Object.hasOwn(serializers, key) ? guarded(serializers[key] as KeyRule["serialize"] & {}) : undefined,
    };
    return rule.key === key && rule.replacement === undefined && !rule.serialize ? null : rule;
  }, MOST_KEYS);

  const hides = (key: string) => ruleFor(key)?.replacement !== undefined;

  const hidesParameter = (name: string) =>
    SIGNATURE_PARAMETER.test(name) || hides(name.includes("%") ? decodeAscii(name) : name);

  /** Runs for each request, so it scans, and builds no new text unless there is a secret. */
  function query(text: string): string {
    let done = "";
    let copied = 0;
    for (let start = 0, end = 0; start < text.length; start = ++end) {
      let equals = -1;
      for (; end < text.length && text[end] !== "&" && text[end] !== "#"; end++) {
        if (equals < 0 && text[end] === "=") equals = end;
      }
      if (equals < 0 || !hidesParameter(text.slice(start, equals))) continue;
      done += `${text.slice(copied, equals)}=REDACTED`;
      copied = end;
    }
    return done + text.slice(copied);
  }

  function url(text: string): string {
    const mark = text.search(/[?#]/) + 1 || text.length;
    const base = text.slice(0, mark).replace(/^([a-z][a-z\d+.-]*:\/\/)[^/]*@/i, "$1REDACTED:REDACTED@");
    return base + query(text.slice(mark));
  }

  function hidePair(item: unknown): unknown {
    try {
      const isPair = Array.isArray(item) && item.length === 2 && typeof item[0] === "string";
      return isPair && hides(item[0]) ? [item[0], replacement] : item;
    } catch (error) {
      return thrownMarker(error);
    }
  }

  return { limits, scrub, ruleFor, replacementAt: redaction ? pathRule(redaction) : undefined, hidePair, url, query };
}

const guarded = (serialize: (value: unknown) => unknown) => (value: unknown) => {
  try {
    return serialize(value);
  } catch (error) {
    return thrownMarker(error);
  }
};
