import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Redaction } from '../../../lib/core/capture/secrets/redaction.js';
import { lineWriter } from '../../support/writers.js';

const defaults = new Redaction({});
const { log, entries } = lineWriter();
const PADDING = 'é and a few more words, so that the text is a long one\n';

/** What capture makes of a text. Short and long strings are written in different ways. */
function logged(text: string): string {
  log.info('m', { short: text, long: PADDING + text });
  const { short, long } = entries.pop()!.properties as any;
  expect([short, long]).toEqual([defaults.maskText(text), defaults.maskText(PADDING + text)]);
  return short;
}

const JWT = 'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiI0MiJ9.c2lnbmF0dXJl-_x';
const LOGIN = Buffer.from('ann:hush').toString('base64');

/** Each part between « and » must become the mask. */
const MASKED = [
  // JSON, and printed objects.
  '{"password":"«hush»"}',
  '{ "user": "ann", "password" : "«hu\\"sh\\\\»", "age": 3 }',
  '{\n  "api key":\n    "«hu sh»"\n}',
  '{"a":{"accessToken":"«hush»"},"b":[{"DB_PASS":"«hu,sh}»"}]}',
  '{"password":"«hush»",}',
  '{"password":"«hush, and the text was cut»',
  '{"password":"«,hush»"}',
  '{"name":"password","value":"«hush»"}',
  "{'password': '«hush»'}",
  "{ user: 'ann', password: '«hush»' }",
  '{ password: «123456», user: 7 }',
  "Map(1) { 'token' => '«hush»' }",
  'mutation { login(user: "ann", password: "«hush»") { token } }',
  "{ cookies: «{ sid: 'hush' }», page: 2 }",
  '/graphql?variables=%7B%22password%22%3A%22«hush»%22%7D',
  "{ property: 'password', value: '«hush»' }",
  '[{"value":"«hush»","property":"password"},{"value":"kept","property":"name"}]',
  "{\n  privateKey: '«hush\\n' +\n    'hush»',\n  a: 1\n}",
  "{ password: \x1b[32m'«hush»'\x1b[39m }",
  `{"msg":"bad token: '«hush»","orderId":7}`,
  '{"text":"a\\nBearer «a1b2c3d4»\\npass=«hush»"}',
  // Headers, YAML, files of settings and XML.
  'GET / HTTP/1.1\r\nAuthorization: Basic «hush»\r\nHost: a\r\n',
  'GET / HTTP/1.1\r\nX-Api-Key: «hush»\r\nCookie: «a=hush; b=hush»\r\nHost: a\r\n',
  'Authorization: Digest «username="ann", response="hush"»\nHost: a',
  'sent with authorization: bearer «hush-hush-1» to the shop',
  'db:\n  password: «hush»\n  user: ann',
  'logged in with password: «hunter22», at noon',
  '[default]\naws_secret_access_key = «hush»\nregion = eu',
  '<login><user>ann</user><ws:Password Type="text">«hu sh»</ws:Password></login>',
  '<password><![CDATA[«hu>sh»]]></password>',
  // Credentials.
  'sent Bearer «a1b2c3d4e5.f6» to the shop.',
  'bearer «AbCdEfGhIjKl==»',
  `with Basic «${LOGIN}».`,
  `got «${JWT}», which has expired`,
  `/verify/«${JWT}»`,
  '-----BEGIN RSA PRIVATE KEY-----«\nMIIhush\nhush==\n»-----END RSA PRIVATE KEY-----\n',
  'key -----BEGIN PRIVATE KEY-----«\nMIIhush, and the text was cut»',
  // URLs.
  'https://s3.example/a?X-Amz-Date=2026&X-Amz-Signature=«hush»&b=1',
  'https://blob.example/a?sv=1&sig=«hu%2Fsh»',
  'https://maps.example/api?key=«hush»',
  '/callback?code=«hush»&state=abc',
  '/callback?state=abc&scope=a&code=«hush»',
  'grant_type=authorization_code&code=«hush»',
  'user%5Bpassword%5D=«hush»&a=1',
  '{"url":"/a?token=«hush»","b":1}',
  'postgres://u:«123#hush»@db/shop',
  'postgres://u:«123/hush»@db/shop',
  'postgres://u:«12?hush»@db/shop',
  'amqp://u:«hu"sh»@broker',
  '{"url":"redis://:«hush»@cache","to":"ann@shop.example"}',
  'postgres://john.doe:«2024&hush»@db/shop',
  'postgres://john.doe:«123#hush»@db/shop',
  'postgres://u:«a",hush»@db/shop',
  'https://ann:«hush/»@api.example/a',
  "DB_PASSWORD=«a;'hush» npm start",
  'https://«12|hu=sh»@api.example/a',
  'https://«hush:x-oauth-basic»@git.example/a',
  '/a?b=1&amp;sig=«hush»&amp;c=2',
  '{"url":"/a?b=1\\u0026sig=«hush»\\u0026c=2"}',
  // Connection strings and SQL.
  'Server=db;Password=«&hush»;User=a',
  'Password=«{}hush»;Server=db',
  'DB_PASSWORD=«&hush»',
  'secret=«my.secret» password=«@123» token=«:token»',
  '登录pass=«hush»',
  'AccountName=a;AccountKey=«hu/sh==»;EndpointSuffix=b',
  'Server=db;Password=«blue hush»;',
  'Server=db;Password=«blue hush»',
  'Server=db; Password = «blue hush»; Db=x',
  'Password=«blue hush»;Server=db',
  'Password=«a&hush»;Server=db',
  'Password=«$1hush»;Server=db',
  'Pwd=«hush»;Server=db',
  'Driver={A};PWD=«{hu;}}sh}»;Db=x',
  "Server=db;Password=«'hu''s;h'»;Db=x",
  'password=«hu#s&h» user=ann',
  "password=«'hu'sh» user=ann",
  'DB_PASS=«hush» npm start',
  "UPDATE users SET password = '«hu''sh»' WHERE id = 1",
  `UPDATE "users" SET "password"='«hush»'`,
  // The frames of a stack outlast a quote that is never closed.
  'Error: got {"token":"«hush»\n    at parse (/app/a.js:1:1)',
];

const KEPT = [
  '{"site":"https://shop.example","orderId":7,"contact":"sales@shop.example"}',
  '{"site":"https://shop.example:8443","contact":"sales@shop.example"}',
  '/start?next=https://shop.example:8443&contact=sales@shop.example',
  '/start?next=https://shop.example&contact=sales@shop.example',
  'postgres://db:5432/shop?user=ann@corp',
  'see https://shop.example, or write to sales@shop.example',
  'https://shop.example/@ann?sortKey=price&monkey=1&zipcode=1',
  '/offers?code=SPRING&page=2',
  '/reset?token=&page=2',
  "['https://shop.example','mailto:ann@shop.example']",
  'http://localhost:PORT/users/@me',
  '{"q":"token: [a","b":"x"}',
  "Failed to fetch token: [Error: can't connect] retry in 5s",
  'Error verifying token: {"name":"TokenExpiredError","message":"jwt expired"}',
  'Failed to get secret: prod/db/v2',
  'Refreshing token: userId=12345',
  'SELECT * FROM u WHERE "token"=$1::text',
  'Invalid password: too short',
  'token: expired',
  'The token expired at 10:15; the password was reset.',
  'Could not refresh the token: 401 Unauthorized',
  'Could not refresh the token: ECONNREFUSED 127.0.0.1:443',
  'Asked to reset the password: ann1@shop.example',
  'Rotated the secret: 2026-12-20T10:00:00Z',
  'Loaded the private key: /etc/keys/app1.pem',
  'Missing authorization: token not found',
  "Unexpected token: '}'",
  '{"label":"Enter your password:","id":"pw"}',
  'column "password": does not exist',
  'Bearer authentication is required. Use a bearer token-based scheme, or Basic authentication.',
  'Bearer realm="shop", error="invalid_token"',
  'Basic Information',
  '{"hasPassword":false,"accessToken":null,"password":"","maxTokens":50}',
  '{"key":"colour","value":"red","code":"E1","pageToken":"abc"}',
  'rememberToken=true',
  'if (token === other) return;',
  'SELECT id, password FROM users WHERE token = $1 AND secret=$2',
  'UPDATE users SET password=?, token=? WHERE id=?',
  'UPDATE users SET password=?,token=NULL WHERE id=?',
  'UPDATE `users` SET `password` = ?, token = :token, secret=@secret',
  'SELECT * FROM a JOIN b ON a.token=b.token AND "a"."secret" = "b"."id"',
  'INSERT INTO t VALUES ($1) ON CONFLICT (id) DO UPDATE SET password = EXCLUDED.password',
  'UPDATE users SET\n  password = $1,\n  token = now()\nWHERE id = $2',
  '-----BEGIN PUBLIC KEY-----\nMIIabc\n-----END PUBLIC KEY-----',
  'eyJwYWdlIjoyfQ is a cursor',
  '<input type="password"><b>Password</b><token></token>',
  'Error: bad token\n    at Auth.token (file:///app/node_modules/@a/b/token:12:5)\n    at node:internal/a:1:2',
  'arn:aws:secretsmanager:eu-west-1:123456789012:secret:prod/db-a1b2',
];

describe('secrets in text', () => {
  it.each(MASKED)('masks %j', (example) => {
    const masked = example.replace(/«[^»]*»/g, '[Redacted]');
    expect(logged(example.replace(/[«»]/g, ''))).toBe(masked);
    // A collector masks again what its senders have masked.
    expect(logged(masked)).toBe(masked);
  });

  it.each(KEPT)('leaves %j', (text) => expect(logged(text)).toBe(text));

  it.each([
    "slow query: SELECT * FROM orders WHERE status = 'open' AND total > 100 took (1200 ms)",
    "Please select a plan from the list where price > 5, it's cheaper",
    'Duplicate key (sku)=(A1) skipped, 3 more rows imported',
  ])('leaves the warning %j', (text) => {
    log.warn(text, { reason: text }, text);
    expect(entries.pop()).toMatchObject({
      message: text,
      properties: { reason: text, value: text },
    });
  });

  it.each([
    'query failed: INSERT INTO "u"("name") VALUES ($1) -- PARAMETERS: «["hush"]»',
    'Key (email)=(«hush») already exists.',
    "insert into `u` (`name`) values ('«hush»') - Column 'plan' cannot be null",
  ])("masks the error's message %j where it is logged alone", (example) => {
    const text = example.replace(/[«»]/g, '');
    const masked = example.replace(/«[^»]*»/g, '[Redacted]');
    log.warn(text, { errors: [text] }, text);
    expect(entries.pop()).toMatchObject({
      message: masked,
      properties: { errors: [masked], value: masked },
    });
  });

  it('masks JSON inside JSON, to any depth of escaping, and leaves it valid', () => {
    const shape = (secret: unknown, inUrl: string) => ({
      password: secret,
      next: `/a?token=${inUrl}`,
      kept: 'a "b" \\',
    });
    fc.assert(
      fc.property(
        fc.oneof(fc.string({ minLength: 1 }), fc.integer(), fc.array(fc.string()), fc.object()),
        fc.integer({ min: 1, max: 4 }),
        fc.constantFrom(0, 2),
        (secret, depth, indent) => {
          const nest = (value: unknown) => {
            for (let level = 0; level < depth; level++)
              value = JSON.stringify({ body: value }, null, indent);
            return value as string;
          };
          expect(logged(nest(shape(secret, 'hush')))).toBe(nest(shape('[Redacted]', '[Redacted]')));
        },
      ),
      { seed: 11, numRuns: 1000 },
    );
  });

  it('leaves JSON of ordinary values unchanged', () => {
    const value = fc.oneof(
      fc.webUrl({ withQueryParameters: false }).map((url) => new URL(url).origin),
      fc.emailAddress().filter((address) => !address.includes('=')),
      fc.lorem({ mode: 'sentences' }),
      fc.uuid(),
      fc.date({ noInvalidDate: true }),
      fc.integer(),
    );
    const key = fc.constantFrom('site', 'contact', 'note', 'id', 'key', 'value', 'code', 'tokens');
    fc.assert(
      fc.property(fc.array(fc.dictionary(key, value)), (rows) => {
        expect(logged(JSON.stringify(rows))).toBe(JSON.stringify(rows));
      }),
      { seed: 12, numRuns: 500 },
    );
  });

  it('finds while writing all that a search of the text finds', () => {
    const pieces = [...MASKED, ...KEPT].flatMap((text) => text.split(/([«»\s=:"@])/));
    fc.assert(
      fc.property(
        fc.array(fc.constantFrom(...pieces, '😀', '\t', '’'), { size: 'medium' }),
        (parts) => {
          expect(logged(parts.join(''))).toBe(defaults.maskText(parts.join('')));
        },
      ),
      { seed: 13, numRuns: 3000 },
    );
  });

  it("masks the user's keys in text, in any script, and obeys the allowed ones", () => {
    const own = lineWriter({ redact: { keys: ['pin', '密码', 'contraseña'], allow: ['key'] } });
    own.log.info('{"cardPin":"1","密码":"2"} /a?contraseña=3&key=4&spin=5');
    expect(own.entries[0].message).toBe(
      '{"cardPin":"[Redacted]","密码":"[Redacted]"} /a?contraseña=[Redacted]&key=4&spin=5',
    );
  });

  it.each([
    ...['"token":', ',"token":"', '{"token":[', 'token: ', 'token: a', 'token = ', 'token = "a".'],
    ...['token=$1 ', '&code=', '?code=', 'code=a&', 'Bearer ', 'Bearer a', 'Basic aaaaaaaa', 'eyJ'],
    ...[' eyJa', '-eyJaaaaaaaaa', '%2FeyJaaaaaaaaa', '-----BEGIN ', '</token>', 'token>', '\\'],
    ...['"value":', '%22token%22%3A', 'a://1:1/', 'a://a:"', '1111:', '語=', 'token:\\\\"'],
    ...['token = "', 'token:"" ', 'token: [a', 'cookie: a', ']]></token>'],
    ...['value:a,', "token: 'a' +\n ", ',token: {"', 'http://a.b,'],
  ])('gets through a megabyte of %s, which a backtracking search would not', (unit) => {
    const hostile = `${unit.repeat(1_000_000 / unit.length)} ?token=hush`;
    expect(defaults.maskText(hostile).endsWith('hush')).toBe(false);
  });
});
