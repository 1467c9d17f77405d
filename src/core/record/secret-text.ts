// Finds the secrets that a text labels as such: in a URL, a form, a connection string, JSON or a block of headers.
// Every pattern runs in linear time: a repetition is bounded, or ends where the next match would start.

const IN_URL = "REDACTED";

/** Hidden even with redaction off, as the HTTP conventions ask. */
const SIGNATURE = /^(?:X-Amz-(?:Signature|Credential|Security-Token)|AWSAccessKeyId|Signature|sig|X-Goog-Signature)$/;
/** As the name of a field these are too common to hide. In a query they are an API key, or part of a sign-in. */
const SECRET_IN_QUERY = /^(?:key|code|auth|otp|signature|code_verifier|client_assertion|subscription-key)$/i;

/** A password may hold a `/` or a `#` that should have been escaped: that is just when a URL gets into an error. */
const URL_PASSWORD = /(:\/\/[^\s/:"[]{0,256}:)(?!\d+[/?#"',;)\s])(?:[^\s/"]*|[^\s@"]{0,256})(?<!\/)@(?!sha256:)/g;
/** In an http URL, a user with no password is a token. */
const URL_TOKEN = /(https?:\/\/)[^\s/:"?#@]+@/gi;
const PARAMETER = /(^|[?&;#\s])([\w.%[\]-]{1,256})=('[^'\n]{0,512}'|"[^"\n]{0,512}"|[^\s&;#"'<>]*)/g;
const SIMPLE_QUERY = /^[\w=&.%-]*$/;
/** What stands for a value in SQL. */
const PLACEHOLDER = /^(?:\?|[$:@]\w+|%s)\W*$/;
const JSON_MEMBER = /"([\w.$-]{1,256})"(\s{0,8}:\s{0,8})"[^"\\]*(?:\\.[^"\\]*)*"?/g;
/** The same, as it reads inside another JSON string. */
const NESTED_MEMBER = /\\"([\w.$-]{1,256})\\"(: ?\\")((?:[^"\\]|\\[^"]){0,4096})/g;
const HEADER_LINE =
  /^([ \t<>]{0,16}(?:(?:proxy-)?authorization|(?:set-)?cookie|x-[\w-]{1,64}(?:token|key|secret)))(: ?).+/gim;

/** Up to here a loop over the characters beats a regular expression. */
const SHORT_TEXT = 20;

/** A quick test: most texts have none of the characters that the patterns need. */
export function mayHoldSecret(text: string): boolean {
  if (text.length > SHORT_TEXT) return /[=@"\n]|(?:ion|kie): /.test(text);
  for (let index = 3; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 65 && (code === 61 || code === 64 || code === 34 || code === 10)) return true;
  }
  return false;
}

const decodeAscii = (text: string): string =>
  text.includes("%")
    ? text.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    : text;

export interface TextRules {
  /** Any text at all. */
  text(text: string): string;
  /** A text that is known to be a whole URL, or its query. */
  url(url: string): string;
  query(query: string): string;
}

/** `hides` is absent when redaction is off. */
export function textRules(
  hides: ((key: string, value: string) => boolean) | undefined,
  replacement: string,
): TextRules {
  function hidesParameter(name: string, value: string, isQuery: boolean): boolean {
    if (isQuery && SIGNATURE.test(name)) return true;
    if (hides === undefined) return false;
    if ((isQuery && SECRET_IN_QUERY.test(name)) || hides(decodeAscii(name), value)) return true;
    // A parameter's value, such as a redirect URL, may have a query with a secret of its own.
    const inner = isQuery && /=|%3d/i.test(value) ? decodeAscii(value).split(/[?&]/).slice(1) : [];
    return inner.some((pair) => pair.includes("=") && hidesParameter(pair.slice(0, pair.indexOf("=")), "x", true));
  }

  /** Runs for each request, so it scans, and builds no new text unless there is a secret. */
  function query(text: string): string {
    let done = "";
    let copied = 0;
    for (let start = text.startsWith("?") ? 1 : 0, end = start; start < text.length; start = ++end) {
      let equals = -1;
      for (; end < text.length && text[end] !== "&" && text[end] !== "#"; end++) {
        if (equals < 0 && text[end] === "=") equals = end;
      }
      if (equals < 0 || !hidesParameter(text.slice(start, equals), text.slice(equals + 1, end), true)) continue;
      done += `${text.slice(copied, equals)}=${IN_URL}`;
      copied = end;
    }
    return done + text.slice(copied);
  }

  function url(text: string): string {
    const mark = text.search(/[?#]/) + 1 || text.length;
    const base = text.slice(0, mark).replace(/^([a-z][a-z\d+.-]*:\/\/)[^/]*@/i, `$1${IN_URL}:${IN_URL}@`);
    return base + query(text.slice(mark));
  }

  function parameters(text: string): string {
    let queryEnd = -1;
    return text.replace(PARAMETER, (whole, mark: string, name: string, value: string, at: number) => {
      const isQuery = mark === "?" || at === queryEnd;
      if (isQuery) queryEnd = at + whole.length;
      const isValue = value !== "" && !PLACEHOLDER.test(value);
      return isValue && hidesParameter(name, value, isQuery) ? `${mark}${name}=${IN_URL}` : whole;
    });
  }

  function text(given: string): string {
    if (hides === undefined) return given;
    let rest = given;
    if (rest.includes("@")) rest = rest.replace(URL_PASSWORD, `$1${IN_URL}@`).replace(URL_TOKEN, `$1${IN_URL}@`);
    // A bare query, as each request has, is cheaper to scan than to match.
    if (rest.includes("=") && !(SIMPLE_QUERY.test(rest) && query(rest) === rest)) rest = parameters(rest);
    if (rest.includes(":")) rest = rest.replace(HEADER_LINE, (_, name, colon) => name + colon + replacement);
    if (!rest.includes('":')) return rest;
    rest = rest.replace(NESTED_MEMBER, (whole, key, colon, value) =>
      hides(key, value) ? `\\"${key}\\"${colon}${replacement}` : whole,
    );
    return rest.replace(JSON_MEMBER, (whole, key: string, colon: string) =>
      hides(key, whole.slice(key.length + colon.length + 3, -1))
        ? `"${key}"${colon}${JSON.stringify(replacement)}`
        : whole,
    );
  }

  return { text, url, query };
}
