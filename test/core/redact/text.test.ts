import { inspect } from "node:util";
import { configure, createLogger } from "spanlog";
import { describe, expect, test } from "vitest";
import { useRecorder } from "../../support/recording.js";
import { SHAPED } from "../../support/secrets.js";

const seen = useRecorder();
const log = createLogger("app");
const copyOf = (value) => (log.info("x", { given: value }), seen.logs.at(-1).fields.given);
const S = "s3cr3t-Xy";

/** `<S>` stands for a secret that becomes `[REDACTED]`, and `<s>` for one that becomes `REDACTED`. */
const HIDDEN = [
  'export API_KEY="<S>"',
  "cat .env\nDB_PASSWORD=<s>\nPORT=80",
  "TOKEN=<s>\nthen\nrestart",
  "GET /\nAuthorization: <S>\nHost: a",
  "token = <s>",
  "UPDATE [users] SET [password]=N'<S>' WHERE [id]=1",
  "curl -X POST https://a.test \\\n  -su <login> \\\n  --password \\\n  <s>",
  "config.yml:3:password: <S>",
  "https://a.test/login?next=<url>&a=1",
  'https://a.test/?a=1&token="<S>"',
  "\x1b[1m\n- name: API_KEY\n  value: <S>\n- name: MODE\n  value: fast",
  "[default]\naws_secret_access_key = <s>\nregion = eu",
  "UPDATE users SET `password` = '<S>' WHERE id = 1",
  `UPDATE users SET "password"='<S>', name='ann'`,
  "UPDATE users SET password = crypt('<S>', gen_salt('bf'))",
  "ALTER ROLE app WITH PASSWORD '<S>' VALID UNTIL 'infinity'",
  "CREATE USER 'app'@'%' IDENTIFIED BY '<S>'",
  "ALTER USER app IDENTIFIED WITH mysql_native_password BY '<S>'",
  'Command failed: curl -H "Authorization: <S>" https://a.test',
  "Command failed: curl -u <login> https://a.test",
  "Command failed: mysqldump --password <s> shop",
  "kubectl create secret generic a --from-literal=password=<s> -n shop",
  "db:\n  user: app\n  password: <S>\n  port: 5432",
  "env:\n  - name: PORT\n    value: 80\n  - name: API_KEY\n    value: <S>\n  - name: MODE\n    value: fast",
  '<wsse:Username>ann</wsse:Username><wsse:Password Type="text"><S></wsse:Password>',
  '<add key="ApiKey" value="<S>"/><add key="Port" value="80"/>',
  "user=ann&user[password]=<s>&remember=1",
  "User(name=ann, password=<s>)",
  "{User:ann Password:<S>}",
  "{'user': 'ann', 'password': '<S>'}",
  'config["password"] = "<S>"',
  "login failed, password: <S>, retrying",
  "using API key: <S>",
  "//registry.example.com/:_authToken=<s>",
  "https://a.test/cb#access_token=<s>&state=1",
  "see https://a.test/x?a=1&amp;token=<s>.",
];

describe("a labelled secret is hidden, and the text around it is kept:", () => {
  const filled = (text) =>
    text.replace(/<s>/gi, S).replace("<login>", `ann:${S}`).replace("<url>", `https://ann:${S}@b.test`);
  const marked = (text) => text.replaceAll("<S>", "[REDACTED]").replace(/<s>|<login>|<url>/g, "REDACTED");
  const message = (content) => JSON.stringify([{ role: "user", content }]);

  test.each(HIDDEN)("%j", (text) => {
    let [given, expected] = [filled(text), marked(text)];
    for (let level = 0; level < 4; level++) {
      expect(copyOf(given)).toBe(expected);
      [given, expected] = [message(given), message(expected)];
    }
  });

  test.each([
    [`Authorization: Bearer ${S}`, "Authorization: [REDACTED]"],
    [`curl -H Authorization: Bearer ${S} https://a.test`, "curl -H Authorization: [REDACTED] https://a.test"],
    ["sent Cookie: a=1; sid=abc to the host", "sent Cookie: [REDACTED] to the host"],
    ['{"password":12345678,"id":1}', '{"password":"[REDACTED]","id":1}'],
    ['{"set-cookie":["sid=a","b"],"id":1}', '{"set-cookie":"[REDACTED]","id":1}'],
    ['{"user":"ann","password":"cut sho', '{"user":"ann","password":"[REDACTED]'],
    [`curl -d '{"password":"a","token":1}'`, `curl -d '{"password":"[REDACTED]","token":"[REDACTED]"}'`],
    ["echo 'password=\\'a\\''", "echo 'password=\\'[REDACTED]\\''"],
    ['{"credentials":{"id":"cut sho', '{"credentials":"[REDACTED]"'],
    ['body {\\"token\\":\\"abc\\"} sent', 'body {\\"token\\":\\"[REDACTED]\\"} sent'],
    [
      '{"url":"https:\\/\\/a:pw@a.test\\/?a=1\\u0026code\\u003dabc"}',
      '{"url":"https:\\/\\/a:REDACTED@a.test\\/?a=1\\u0026code\\u003dREDACTED"}',
    ],
    ["SET password = 'it''s' WHERE id = 1", "SET password = '[REDACTED]' WHERE id = 1"],
    ["Password=p&ss;w#rd;Pooling=true", "Password=REDACTED;Pooling=true"],
    ["passphrase: correct horse battery", "passphrase: [REDACTED]"],
    ["a:\n  privateKey: |\n    one\n    two\n  port: 1", "a:\n  privateKey: [REDACTED]\n  port: 1"],
    ["credentials:\n  id: one\nport: 1", "credentials: [REDACTED]\nport: 1"],
    ['SECRET="one\ntwo"\nPORT=1', 'SECRET="[REDACTED]"\nPORT=1'],
    ['a \\" b\n{"token":1}\nAPI_KEY=\\"a b\\"', 'a \\" b\n{"token":"[REDACTED]"}\nAPI_KEY=\\"[REDACTED]\\"'],
    ["password=Hunter2 [pid 1]", "password=REDACTED [pid 1]"],
    ["select one from these:\nDB_PASSWORD=swordfish", "select one from these:\nDB_PASSWORD=REDACTED"],
    ["DEBUG Authorization: Bot a1b2c3d4e5f6g7 sent", "DEBUG Authorization: [REDACTED] sent"],
    ["DB_PASSWORD=k9#xT=a\nA=1", "DB_PASSWORD=REDACTED\nA=1"],
    ["user=ann pass=1234", "user=ann pass=REDACTED"],
  ])("%j", (given, expected) => expect([copyOf(given), copyOf(expected)]).toEqual([expected, expected]));

  test.each([
    { password: S, id: 1 },
    { password: `it's ${S}`, id: 1 },
    { password: `it's "${S}"`, id: 1 },
    { password: 42424242, id: 1 },
    { "x-api-key": S, id: 1 },
    { secret: `${S}\n`.repeat(20), id: 1 },
    { credentials: Object.assign(Object.create(null), { a: S }), id: 1 },
    { cookies: new Map([["a", S]]), id: 1 },
    { map: new Map([["token", S]]), id: 1 },
    { secret: Buffer.from("BBBB"), id: 1 },
    { spawnargs: ["--token", S], id: 1 },
    { value: S, path: "password", id: 1 },
  ])("as util.inspect prints %o", (value) => {
    for (const breakLength of [1, 80]) {
      const text = copyOf(inspect(value, { breakLength }));
      expect(text).not.toMatch(/s3cr3t|42 ?42/);
      expect(text).toMatch(/REDACTED.*,\s+id: 1\s}$/s);
    }
  });
});

test.each([
  [
    { spawnargs: ["--token", S, "--password", "--verbose"] },
    { spawnargs: ["--token", "[REDACTED]", "--password", "--verbose"] },
  ],
  [
    { path: "password", value: S },
    { path: "password", value: "[REDACTED]" },
  ],
  [
    { op: "add", path: "/password", value: S },
    { op: "add", path: "/password", value: "[REDACTED]" },
  ],
  [
    { Value: S, Name: "/shop/db/password" },
    { Value: "[REDACTED]", Name: "/shop/db/password" },
  ],
  [{ PWD: S }, { PWD: "[REDACTED]" }],
  [{ idTokens: [S] }, { idTokens: "[REDACTED]" }],
])("%j loses its secret, as an object and as JSON", (given, expected) => {
  expect([copyOf(given), copyOf(JSON.stringify(given))]).toEqual([expected, JSON.stringify(expected)]);
});

test.each(Object.entries(SHAPED))("with no label, %s is hidden", (_, secret) => {
  const texts = (inner) => [inner, `got ${inner}, then`, JSON.stringify({ a: `one\n${inner}\ntwo` })];
  const marker = secret.startsWith("Bearer") ? "Bearer [REDACTED]" : "[REDACTED]";
  expect(copyOf(texts(secret))).toEqual(texts(marker));
  expect(copyOf(inspect({ a: secret }))).toMatch(/^\{\s+a: '(Bearer )?\[REDACTED\]'\s\}$/);
});

describe("what is no secret is kept:", () => {
  test.each([
    "SELECT 1 FROM a WHERE token=$1::text",
    "token=$1::text",
    "token=ANY($1)",
    "a.token=b.token",
    "SELECT 1 FROM a JOIN b ON a.token = b.value WHERE password = :pw OR secret = @p1 OR api_key = ?",
    'SELECT 1 FROM "a" JOIN "b" ON "a"."token" = "b"."token"',
    "UPDATE a SET token = NULL, secret = old_value, password = excluded.hash WHERE token IS NOT NULL",
    "http://intranet:8080\nann@shop.test",
    "tests pass=12",
    "first pass: done",
    "max_token=100",
    "PWD=/home/ann",
    "Invalid token: expired",
    "token: must be a string",
    "Failed to refresh token: 401 Unauthorized",
    "could not read secret: permission denied",
    'POST /oauth/token: {"error":"invalid_grant"}',
    "Unexpected token '<', \"<!DOCTYPE \"... is not valid JSON",
    "Use --password to set it, or --no-password now",
    "The bearer of this message needs Bearer authentication",
    "Authorization: Bearer <token>",
    `TOKEN=\${TOKEN} API_KEY="$KEY" password=**** ?key=\${key}`,
    "const token = await sign(user); password: process.env.DB_PASS",
    "cookies = parse(req.headers.cookie || ''); password: parts[1], token = all['a']",
    'INSERT INTO "s" ("token") VALUES ($1) ON CONFLICT ("id") DO UPDATE SET "token" = EXCLUDED."token"',
    "INSERT INTO `s` (`token`) VALUES (?) ON DUPLICATE KEY UPDATE `token`=VALUES(`token`)",
    "SELECT 1 FROM [users] WHERE [users].[token] = @0 AND [secret] = [b].[secret]",
    'SELECT 1 FROM s JOIN u ON u.token = s."value"',
    "Access denied for user 'app'@'10.0.0.1' (using password: YES)",
    "Error fetching secret: AccessDeniedException: not allowed",
    "Validation failed: password: Path `password` is required.",
    'Failed to get token: {"error":"invalid_grant"}',
    "Failed to reset password: User 42 not found",
    "time to first token: 230ms",
    "--- PASS: TestFoo (0.00s)",
    "API key: (not set)",
    "Unexpected token: '}'",
    "shop:auth:token",
    "token:refresh",
    "arn:aws:secretsmanager:eu-west-1:1:secret:shop-AbC123",
    "Error: no\n    at check (/app/password.js:12:5)\n    at secrets.ts:3:1\n    at file:///app/node_modules/@a/cookie.js:1:2",
    "docker run -u 1000:1000 app",
    "a key starts with -----BEGIN PRIVATE KEY----- and ends with -----END PRIVATE KEY-----",
    "task-0123456789abcdefABCDEF0123456789abcdef and sk-learn",
    "password= user=ann",
  ])("%j", (text) => {
    const texts = [text, JSON.stringify({ text })];
    expect(copyOf(texts)).toEqual(texts);
  });

  test("counts, and the working directory", () => {
    const given = {
      paidTokens: 3,
      invalidTokens: 3,
      max_token: 100,
      secrets: 2,
      PWD: "/home/ann",
      path: "/oauth/token",
      value: 12,
    };
    expect([copyOf(given), copyOf(JSON.stringify(given))]).toEqual([given, JSON.stringify(given)]);
  });
});

describe("redact.allow", () => {
  test("exempts keys in objects, texts and queries, matched as `keys` are", () => {
    configure({ redact: { allow: ["nextToken", "asset.token", "code"] } });
    const given = (secret) => ({
      NEXT_TOKEN: "abc",
      asset: { token: "ETH" },
      token: secret,
      url: "/a?code=DE&next_token=abc",
    });
    expect(copyOf(given(S))).toEqual(given("[REDACTED]"));
    expect(copyOf(JSON.stringify(given(S)))).toBe(JSON.stringify(given("[REDACTED]")));
  });

  test("wins over a preset's keys, but not over a secret within the value", () => {
    configure({ redact: { preset: "gdpr", allow: ["token", "firstName"] } });
    expect(copyOf({ firstName: "Ann", token: SHAPED["a JWT"] })).toEqual({ firstName: "Ann", token: "[REDACTED]" });
  });

  test("must be a list of names", () => {
    expect(() => configure({ redact: { allow: "token" } })).toThrow(/redact\.allow.*a list of names/);
  });
});

test("listed keys, paths and presets apply within JSON, which stays valid", () => {
  configure({ redact: { preset: "gdpr", keys: ["bankAccount", "card.number"], replacement: 'a"b' } });
  const given = (secret, mail) => ({
    bank_account: secret,
    card: [{ number: secret }],
    number: 1,
    note: `hi\n${mail}`,
  });
  expect(JSON.parse(copyOf(JSON.stringify(given(7, "none"))))).toEqual(given('a"b', "none"));
  configure({ redact: { replacement: "*" } });
  expect(JSON.parse(copyOf(JSON.stringify(given(7, "ann@shop.test"))))).toEqual(given("*", "*"));
});

test("a text that has often passed is redacted once its key is listed", () => {
  const text = "UPDATE accounts SET iban = 'DE02120300' WHERE id = 7";
  for (let n = 0; n < 200; n++) expect(copyOf(text)).toBe(text);
  configure({ redact: { keys: ["iban"] } });
  expect(copyOf(text)).toBe("UPDATE accounts SET iban = '[REDACTED]' WHERE id = 7");
});
