// Made-up secrets in the real shapes. They are joined here, so that no scanner takes this file for a leak.

const body = (length) => "a1B2c3D4e5F6g7H8".repeat(8).slice(0, length);
const base64 = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const pem = (type, ...headers) =>
  [
    `-----BEGIN ${type} KEY-----`,
    ...headers,
    body(64),
    `+/${body(62)}`,
    `${body(10)}==`,
    `-----END ${type} KEY-----`,
  ].join("\n");

export const SHAPED = {
  "a bearer token": `Bearer ${body(20)}`,
  "a JWT": [base64({ alg: "HS256" }), base64({ sub: "1" }), body(43)].join("."),
  "a PEM key": pem("PRIVATE"),
  "a PEM key with headers": pem("EC PRIVATE", "Proc-Type: 4,ENCRYPTED", `DEK-Info: AES-128-CBC,${"0F".repeat(16)}`, ""),
  "Stripe's key": ["sk", "live", body(24)].join("_"),
  "Stripe's webhook secret": ["whsec", body(32)].join("_"),
  "GitHub's token": ["ghp", body(36)].join("_"),
  "GitHub's fine-grained token": ["github", "pat", body(22), body(59)].join("_"),
  "OpenAI's key": ["sk", "proj", body(100)].join("-"),
  "Slack's token": ["xoxb", "123456789012", "1234567890123", body(24)].join("-"),
  "AWS's key id": `AKIA${body(16).toUpperCase()}`,
};
