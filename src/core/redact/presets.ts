// What the redaction presets look for. Every pattern runs in linear time: a repetition is either bounded, or can
// start only where its run of characters starts.
import type { Redaction } from "./rules.js";

export type Preset = "gdpr" | "hipaa" | "pci-dss";

export interface RedactOptions {
  /** Beside the default keys. Letter case and separators do not matter. */
  keys?: readonly string[];
  /** Keys that are never hidden for their name. They are matched as `keys` are. */
  allow?: readonly string[];
  /** Replaced wherever they match, in messages and in values. */
  patterns?: readonly RegExp[];
  replacement?: string;
  preset?: Preset | readonly Preset[];
}

type Finder = (text: string, replacement: string) => string;

const matching =
  (pattern: RegExp, isReal: (match: string) => boolean = () => true): Finder =>
  (text, replacement) =>
    text.replace(pattern, (match) => (match !== "" && isReal(match) ? replacement : match));

function isCardNumber(digits: string): boolean {
  if (digits.length < 13 || digits.length > 19 || !/^[2-6]/.test(digits)) return false;
  let sum = 0;
  for (let index = 0; index < digits.length; index++) {
    const digit = Number(digits[digits.length - 1 - index]) * (index % 2 ? 2 : 1);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** Tries each stretch of a run of digit groups, since a card is often followed by its expiry or code. */
const cards: Finder = (text, replacement) =>
  text.replace(/(?<![\p{L}\d]|\d\.)\d{3,19}(?:[ -]\d{1,19}){0,64}(?![\p{L}\d])/gu, (run) => {
    const parts = run.split(/([ -])/);
    for (let first = 0; first < parts.length; first += 2) {
      for (let last = Math.min(first + 8, parts.length - 1); last >= first; last -= 2) {
        const stretch = parts.slice(first, last + 1);
        if (!isCardNumber(stretch.join("").replace(/[ -]/g, ""))) continue;
        parts.splice(first, stretch.length, replacement);
        break;
      }
    }
    return parts.join("");
  });

function isIpv6(text: string): boolean {
  const groups = text.split(":").filter(Boolean).length;
  return text.includes("::") ? groups >= 2 && groups < 8 && /\d/.test(text) : groups === 8;
}

/** In JSON that is held as text, a match must not take in a part of an escape: `\nann@shop.test` starts a line. */
const betweenEscapes =
  (find: Finder): Finder =>
  (text, replacement) =>
    text.includes("\\") && text.includes('"')
      ? text
          .split(/(\\+(?:u00[\da-fA-F]{2}|[nrtbf]))/)
          .map((part, index) => (index % 2 ? part : find(part, replacement)))
          .join("")
      : find(text, replacement);

function finders() {
  return {
    bearer: matching(/(?<=\bBearer {1,4})[\w.~+/-]{8,}=*/gi),
    jwt: matching(/(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]*/g),
    email: matching(/(?<![\p{L}\d._%+-])[\p{L}\d._%+-]+(?:@|%40)(?:[\p{L}\d-]{1,63}\.){1,8}\p{L}{2,24}/gu),
    cards,
    ssn: matching(/(?<![\w-])\d{3}([- ])\d{2}\1\d{4}(?![\w-])/g),
    // Without a plus sign or separators, a phone number cannot be told from any other number.
    phone: matching(
      /(?<![\w.+-])(?:\+\d(?:[ .()-]{0,2}\d){7,14}|(?:1[ .-])?(?:\(\d{3}\) ?|\d{3}[ .-])\d{3}[ .-]\d{4})(?![\w-])/g,
    ),
    ipv4: matching(/(?<![\w.])\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\d)/g, (ip) => ip.split(".").every((n) => +n < 256)),
    ipv6: matching(/(?<![\w:])[\da-f]{0,4}(?::[\da-f]{0,4}){2,7}(?![\w:])/gi, isIpv6),
  };
}

const PERSON =
  "email emailAddress phone phoneNumber mobile firstName lastName fullName surname dateOfBirth birthDate dob " +
  "streetAddress homeAddress postalAddress billingAddress shippingAddress postalCode zipCode ip ipAddress " +
  "clientAddress ssn socialSecurityNumber";

const PRESETS: Record<Preset, { keys: string; finds: string }> = {
  gdpr: {
    keys: `${PERSON} passport passportNumber nationalId taxId iban`,
    finds: "bearer jwt email cards ssn phone ipv4 ipv6",
  },
  hipaa: {
    keys: `${PERSON} patientName patientId mrn medicalRecordNumber diagnosis prescription insuranceId healthPlanId`,
    finds: "bearer jwt email ssn phone ipv4 ipv6",
  },
  "pci-dss": {
    keys: "pan cardNumber creditCard cardholder cardholderName cvv cvv2 cvc pin trackData cardExpiry accountNumber",
    finds: "bearer jwt cards",
  },
};

export const PRESET_NAMES = ["gdpr", "hipaa", "pci-dss"];

export function toRedaction(options: RedactOptions): Redaction {
  const { keys = [], allow = [], patterns = [], replacement = "[REDACTED]", preset = [] } = options;
  const presets = [preset].flat().map((name) => PRESETS[name]);
  const wanted = presets.flatMap(({ finds }) => finds.split(" "));
  const chosen = [
    ...patterns.map(({ source, flags }) => matching(new RegExp(source, `${flags.replace(/[gy]/g, "")}g`))),
    ...Object.entries(finders()).flatMap(([name, finder]) => (wanted.includes(name) ? [betweenEscapes(finder)] : [])),
  ];
  return {
    keys: [...keys, ...presets.flatMap((each) => each.keys.split(" "))],
    allow,
    replacement,
    scrub: chosen.length > 0 ? (text) => chosen.reduce((rest, find) => find(rest, replacement), text) : undefined,
  };
}
