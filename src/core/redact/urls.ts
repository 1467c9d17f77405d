// The secrets in a URL: its credentials, and some of its query's parameters.
import { type Edit, edited, matchAt } from "./edits.js";

/** OpenTelemetry's own marker. Unlike one in brackets, it leaves a URL or a command valid. */
export const BARE_MARKER = "REDACTED";

/** Whether to hide a parameter's value. */
export type HidesParameter = (name: string, value: string) => boolean;

/** Hidden even with redaction off, as the HTTP conventions ask. */
const SIGNATURE = /^(?:X-Amz-(?:Signature|Credential|Security-Token)|AWSAccessKeyId|Signature|sig|X-Goog-Signature)$/;
/** As the name of a field these are too common to hide. In a query they are an API key, or part of a sign-in. */
export const SECRET_IN_QUERY = /^(?:key|code|auth|otp|signature|code_verifier|client_assertion)$/i;

export const percentDecoded = (text: string): string =>
  text.includes("%")
    ? text.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    : text;

/** `hides` is absent when redaction is off. `levels` bounds the URLs within URLs. */
function isSecret(name: string, value: string, hides: HidesParameter | undefined, levels = 4): boolean {
  if (SIGNATURE.test(name) || hides?.(percentDecoded(name), value)) return true;
  if (hides === undefined || levels === 0 || !/[=@]|%(?:3d|25|40)/i.test(value)) return false;
  // A value, such as a URL to go back to, may have a password or a secret parameter of its own.
  const inner = percentDecoded(value);
  if (/:\/\/[^/:]*:[^/@]*@/.test(inner)) return true;
  const pairs = inner.matchAll(/[?&;]([^?&;=]+)=([^?&;]*)/g);
  return [...pairs].some(([, key = "", given = ""]) => isSecret(key, given, hides, levels - 1));
}

/** For the query from `from` up to `to`. */
export function queryEdits(text: string, from: number, to: number, hides: HidesParameter | undefined): Edit[] {
  const edits: Edit[] = [];
  for (let start = text[from] === "?" ? from + 1 : from, end = start; start < to; start = ++end) {
    let equals = -1;
    for (; end < to && text[end] !== "&" && text[end] !== "#"; end++) {
      if (equals < 0 && text[end] === "=") equals = end;
    }
    if (equals >= 0 && isSecret(text.slice(start, equals), text.slice(equals + 1, end), hides))
      edits.push([equals + 1, end, BARE_MARKER]);
  }
  return edits;
}

/** For a text that is known to be a whole URL. */
export function redactUrl(url: string, hides: HidesParameter | undefined): string {
  const mark = url.search(/[?#]/) + 1 || url.length;
  const base = url.slice(0, mark).replace(/^([a-z][a-z\d+.-]*:\/\/)[^/]*@/i, `$1${BARE_MARKER}:${BARE_MARKER}@`);
  const query = url.slice(mark);
  return base + edited(query, queryEdits(query, 0, query.length, hides));
}

const USER = /[^\s/:"[]{0,256}:(?!\d+[/?#"',;)\s])/y;
/** A password may hold a `/` or a `#` that should have been escaped: that is just when a URL gets into an error. */
const PASSWORD = /(?:[^\s/"]*|[^\s@"]{0,256})(?<!\/)(?=@(?!sha256:))/y;
/** In an http URL, a user with no password is a token. */
const LONE_USER = /(?<=https?:\/\/)[^\s/:"?#@]+(?=@)/iy;

/** For a URL within a text, whose `://` ends at `at`. */
export function credentialEdits(text: string, at: number): Edit[] {
  const user = matchAt(USER, text, at) ?? "";
  const start = at + user.length;
  const secret = matchAt(user ? PASSWORD : LONE_USER, text, start);
  return secret ? [[start, start + secret.length, BARE_MARKER]] : [];
}
