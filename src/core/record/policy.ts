// Decides, key by key, what a snapshot hides or hands to a serialiser.

import { MOST_KEYS, remembered } from "../helpers/remembered.js";
import { type Hides, LONGEST_KEY, secretKeyTest } from "./secret-keys.js";
import { type TextRules, textRules } from "./secret-text.js";
import type { Limits } from "./types.js";
import { ownFields, thrownMarker } from "./values.js";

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
  hides: Hides | undefined;
  /** Replaces the value before it is copied. */
  serialize: ((value: unknown) => unknown) | undefined;
}

export interface Policy extends TextRules {
  limits: Limits;
  replacement: string;
  /** The user's own patterns. */
  scrub: ((text: string) => string) | undefined;
  /** Null when the key and its value are copied as they are. */
  ruleFor(key: string): KeyRule | null;
  /** Whether to hide the value at a dotted path of keys. Absent unless a listed key has a dot. */
  hidesPath: ((path: string) => boolean) | undefined;
  /** Hides the value of a `[name, value]` or `{ name, value }` pair, as in a list of headers. */
  hidePair(item: unknown): unknown;
  /** The same without the serialisers, for values that they have already seen. */
  again(): Policy;
}

export const DEFAULT_REDACTION: Redaction = { keys: [], replacement: "[REDACTED]", scrub: undefined };

/** `user.email` also stands for `{ user: { email } }`, at any depth. */
function pathRule({ keys }: Redaction): Policy["hidesPath"] {
  const plain = (path: string) =>
    `.${path}`
      .toLowerCase()
      .replace(/[^\p{L}\p{N}.]/gu, "")
      .replace(/\.+/g, ".");
  const paths = keys.map(plain).filter((path) => path.lastIndexOf(".") > 0);
  if (paths.length === 0) return undefined;
  return (path) => {
    const given = plain(path.slice(-LONGEST_KEY));
    return paths.some((listed) => given.endsWith(listed));
  };
}

export function createPolicy(limits: Limits, redaction: Redaction | false, serializers: Serializers): Policy {
  const secretUnder = redaction ? secretKeyTest(redaction.keys) : () => undefined;
  const { scrub, replacement } = redaction || DEFAULT_REDACTION;
  const hidesFor = remembered((key) => secretUnder(key) ?? null, MOST_KEYS);
  const hides = (key: unknown, value: unknown) => typeof key === "string" && hidesFor(key)?.(value) === true;
  const rules = textRules(redaction ? hides : undefined, replacement);

  /** For values whose key says how to read them. */
  function builtInSerializer(key: string): KeyRule["serialize"] {
    if (key === "url.query") return (value) => (typeof value === "string" ? rules.query(value) : value);
    if (!redaction || !/^(?:req(?:uest)?|res(?:ponse)?|http)?[._-]?headers$/i.test(key)) return undefined;
    const hideOdd = (item: unknown, at: number, all: unknown[]) =>
      at % 2 && hides(all[at - 1], item) ? replacement : item;
    return guarded((value) => (Array.isArray(value) ? value.map(hideOdd) : value));
  }

  const ruleFor = remembered((key): KeyRule | null => {
    const rule: KeyRule = {
      key: scrub ? scrub(rules.text(key)) : rules.text(key),
      hides: secretUnder(key),
      serialize: Object.hasOwn(serializers, key)
        ? guarded(serializers[key] as KeyRule["serialize"] & {})
        : builtInSerializer(key),
    };
    return rule.key === key && !rule.hides && !rule.serialize ? null : rule;
  }, MOST_KEYS);

  function hidePair(item: unknown): unknown {
    if (typeof item !== "object" || item === null) return item;
    try {
      if (Array.isArray(item)) return item.length === 2 && hides(item[0], item[1]) ? [item[0], replacement] : item;
      if (!Object.hasOwn(item, "value")) return item;
      const { name, key, value } = item as Record<string, unknown>;
      return hides(name ?? key, value) ? { ...ownFields(item), value: replacement } : item;
    } catch (error) {
      return thrownMarker(error);
    }
  }

  let plain: Policy | undefined;
  const again = () => {
    plain ??= Object.keys(serializers).length > 0 ? createPolicy(limits, redaction, {}) : policy;
    return plain;
  };
  const hidesPath = redaction ? pathRule(redaction) : undefined;
  const policy: Policy = { ...rules, limits, replacement, scrub, ruleFor, hidesPath, hidePair, again };
  return policy;
}

const guarded = (serialize: (value: unknown) => unknown) => (value: unknown) => {
  try {
    return serialize(value);
  } catch (error) {
    return thrownMarker(error);
  }
};
