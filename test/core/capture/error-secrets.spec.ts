import { describe, expect, test } from '@jest/globals';
import { errorParts } from '../../../lib/core/capture/errors.js';
import { maskErrorFields } from '../../../lib/core/capture/secrets/error-fields.js';
import { type ErrorRules, maskErrorText } from '../../../lib/core/capture/secrets/error-text.js';

const rules: ErrorRules = { sqlValues: true, masksKey: (key) => /password|token/i.test(key) };
const showingValues: ErrorRules = { ...rules, sqlValues: false };

/** In each example, « and » stand round what must be masked. */
const written = (example: string) => example.replace(/[«»]/g, '');
const masked = (example: string) => example.replace(/«[^»]*»/g, '[Redacted]');

const DATABASE_TEXTS = [
  'Key (email, shop)=(«a), b») already exists.',
  'Key (lower(name))=(«ann») conflicts with existing key (lower(name))=(«ann»).',
  'Key (owner)=(«7») is not present in table "owners".',
  'Failing row contains («1, a).\nb, null»).',
  'Partition key of the failing row contains (day) = («2026-01-01»).',
  'invalid input syntax for type uuid: "«a"b»"',
  'invalid input value for enum plan: "«gold»"',
  'value "«99999999999»" is out of range for type integer',
  'syntax error at or near "\'«abc»\'"',
  'COPY users, line 3, column age: "«abc»"',
  "Duplicate entry '«a' for key 'b»' for key 'users_email'",
  "Incorrect integer value: '«abc»' for column `shop`.`users`.`age` at row 1",
  "Truncated incorrect DOUBLE value: '«abc»'",
  "the right syntax to use near 'from t where a = '«abc'»' at line 1",
  "ERR unknown command 'sett', with args beginning with: «'key' 'abc' »",
  'Failed query: select "id" from "users" where "email" = $1 limit $2\nparams: «ann,1»',
  "sql: insert into t (a) values (?) - parameters:[«'a]',7»]",
  "sql: insert into t (a) values (?) - parameters:[«'cut short...»",
  "insert into `t` (`a`, `b`) values («7», '«it\\'s»') - Column 'c' cannot be null",
  'insert into "t" ("a") values (E\'«it\'\'s»\') - value too long for type character varying(60)',
  "select * from `t` where `a` = '«x»' limit 1 - Unknown column 'a' in 'where clause'",
  'select t.id from t left join u on u.id = t.id where u.pin in («12», «34»)',
  "update t set a = a - b, c = '«x»' where d like '«y%»'",
  "UPDATE t SET a = '«C:\\', b = 'x»'",
  "DELETE FROM t WHERE a = X'«0a»' OR b > «1.5»",
  'E11000 duplicate key error collection: shop.users index: a_1 dup key: { a: "«x»", b: «7» }',
  'Cast to ObjectId failed for value "«abc»" (type string) at path "_id" for model "User"',
  'User validation failed: a: Path `a` (`«x»`, length 1) is shorter than the minimum allowed length (4)., b: Path `b` («3») is less than minimum allowed value (18).',
  'User validation failed: plan: `«gold»` is not a valid enum value for path `plan`.',
  'Could not find any entity of type "User" matching: {\n    "email": "«a\\"b»",\n    "pin": «12»\n}',
  "User not found ({ email: '«ann»', active: true })",
  'Invalid `prisma.user.create()` invocation:\n\n{\n  data: {\n    age: "«x»"\n  }\n}\n\nArgument `age`: Invalid value provided.',
];

const OTHER_TEXTS = [
  'Unexpected token \'«h»\', "«{"a":hunter2}»" is not valid JSON',
  'Unexpected token \']\', "«["a",]»" is not valid JSON',
  'Map keys must be unique at line 2, column 1:\n\n«a: x\na: y»\n^\n',
  'duplicated mapping key (2:1)\n\n« 1 | a: x\n 2 | a: y\n-----^»',
  '"age" with value "x" fails to match the required pattern: /1/. "user.password" with value "«a"b»" fails to match the required pattern: /1/',
  'password must be a `number` type, but the final value was: `«NaN` (cast from the value `"x"»`).',
  'Invalid format: Expected /^a/ but received "«b»"',
  'Variable "$input" got invalid value «12» at "input.password"; String cannot represent a non string value: «12»',
  'Variable "$token" got invalid value «["a]"]»; Expected type "Token".',
  '{"message":"Int cannot represent non-integer value: \\"«x»\\"","path":["a"]}',
  'Headers.append: "«a\nb»" is an invalid header value.',
  'Command failed: mysqldump «-u root -phunter2 shop»\nAccess denied',
  'Key (password)=(«hunter2») already exists.',
  'Path `password` is invalid («hunter2»).',
];

const ORDINARY_TEXTS = [
  'order 7 not found',
  "Cannot read properties of undefined (reading 'id')",
  "File not found ('a.txt')",
  "Please select a plan from the list where it's shown, or call 'Sales' (24 hours)",
  "Could not update order 7 where status = 3: it's 'closed'",
  "Cannot insert into the queue (3 waiting): 'mail' is full",
  "Failed to delete from cache after 3 tries: 'orders'",
  'Command failed: order 7 is closed',
  "Duplicate entry 'tea' in the menu",
  "Incorrect config value: 'loud'. Use 'warn'",
  'Bad call\nparams: id, name',
  'Missing key (id) in "order": `name` is required',
  'duplicate key value violates unique constraint "users_email"',
  'syntax error at or near "form"',
  "the right syntax to use near 'form users' at line 1",
  'select "u"."id" from "users" as "u" where "u"."email" = $1 limit 1 - column "a" does not exist',
  "insert into `t2` (`a1`) values (?) - Table 'shop.t2' doesn't exist",
  'update t set a = $1 where b = $2 failed after 3 tries',
  'sql: select 1 - parameters:[]',
  'Unexpected token \'<\', "<!DOCTYPE "... is not valid JSON',
  '"undefined" is not valid JSON',
  'Expected double-quoted property name in JSON at position 7 (line 1 column 8)',
  '"age" with value "x" fails to match the required pattern: /^\\d+$/',
  'age must be a `number` type, but the final value was: `NaN` (cast from the value `"x"`).',
  'Invalid length: Expected >=40 but received 16',
  'Error: no\n    at select (/app/a.js:1:2)\n    at Object.update (/app/b.js:3:4)',
];

describe('the text of an error', () => {
  test.each([...DATABASE_TEXTS, ...OTHER_TEXTS])('masks %j', (example) => {
    expect(maskErrorText(written(example), rules)).toBe(masked(example));
  });

  test.each([...DATABASE_TEXTS, ...OTHER_TEXTS])(
    'masks %j once only, also in a stack',
    (example) => {
      const stack = (text: string) => `Error: not saved: ${text}\n    at save (/app/a.js:1:2)`;
      const once = maskErrorText(stack(written(example)), rules);
      expect(once).toBe(stack(masked(example)));
      expect(maskErrorText(once, rules)).toBe(once);
    },
  );

  test.each(ORDINARY_TEXTS)('leaves %j', (text) => {
    expect(maskErrorText(text, rules)).toBe(text);
  });

  test.each(DATABASE_TEXTS)('shows %j if sqlValues is false', (example) => {
    expect(maskErrorText(written(example), showingValues)).toBe(written(example));
  });

  test.each(OTHER_TEXTS)('masks %j even if sqlValues is false', (example) => {
    expect(maskErrorText(written(example), showingValues)).toBe(masked(example));
  });

  test('masks the message of a cause that follows the frames', () => {
    const example =
      "Error: no\n    at a (a.js:1:2)\nCaused by: Duplicate entry '«x»' for key 'k'\n    at b (b.js:1:2)";
    expect(maskErrorText(written(example), rules)).toBe(masked(example));
  });

  // A scan that is not linear would run for hours on these.
  const HOSTILE = [
    ...[
      'select ',
      'select a from ',
      'update a ',
      'insert into a ',
      '(',
      ' ',
      '"',
      "'",
      '\\',
      '1',
      '\n',
    ],
    ...[
      'Key (',
      'Key (a)=(',
      "Duplicate entry '",
      ': `',
      'value "',
      '" with value "',
      '"path": [a],',
    ],
    ...[
      "Unexpected token 'a', \"",
      ' cannot represent value: [',
      'Command failed: ',
      '\n    at a\nb',
    ],
    ...['Invalid a: Expected ', 'Path `a` (', ' must be a `a` type, but the final value was: `'],
  ];
  const STARTS = [
    "update t set a = '",
    'update t set a = ',
    ' dup key: {"',
    'Key (a)=(',
    'Path `a` (',
  ];

  test.each(HOSTILE)('gets through a megabyte of %j', (piece) => {
    const flood = piece.repeat(2 ** 20 / piece.length);
    for (const start of ['', ...STARTS]) {
      const text = `${start}${flood}} is not valid JSON\n    at a\nKey (b)=(hunter2) already exists.`;
      expect(maskErrorText(text, rules).slice(-36)).toBe('Key (b)=([Redacted]) already exists.');
    }
  });

  test('masks one value of 16 megabytes', () => {
    const value = 'a\\b '.repeat(2 ** 22);
    for (const example of [` dup key: { a: "«${value}»" }`, `update t set a = '«${value}»'`]) {
      expect(maskErrorText(written(example), rules)).toBe(masked(example));
    }
  });
});

describe('the fields of an error', () => {
  const R = '[Redacted]';

  function mask(fields: object, settings = rules) {
    const error = Object.freeze(Object.assign(new Error('failed'), fields));
    const hidden: string[] = [];
    const parts = maskErrorFields(errorParts(error), settings, (text) => hidden.push(text));
    return { ...parts, hidden };
  }

  const DATABASE_FIELDS: [string, object, object][] = [
    [
      'bound values',
      { query: 'INSERT INTO t VALUES ($1, $2, $3, $4)', parameters: ['ann', 7, null, true] },
      { query: 'INSERT INTO t VALUES ($1, $2, $3, $4)', parameters: [R, R, null, true] },
    ],
    [
      'named values',
      { sql: 'select :a', parameters: { a: 'x' } },
      { sql: 'select :a', parameters: { a: R } },
    ],
    [
      "a statement's literals",
      { sqlState: '23000', sql: "call add('ann', 7)" },
      { sqlState: '23000', sql: `call add('${R}', ${R})` },
    ],
    [
      'the strings of a definition, but not its sizes',
      { sql: "create table t (a varchar(60) default 'x')" },
      { sql: `create table t (a varchar(60) default '${R}')` },
    ],
    [
      "Sequelize's rows",
      {
        name: 'SequelizeUniqueConstraintError',
        fields: { a: 'x' },
        errors: [{ path: 'a', value: 'x', instance: { b: 1 } }],
      },
      { fields: { a: R }, errors: [{ path: 'a', value: R, instance: { b: R } }] },
    ],
    [
      "MongoDB's documents",
      { name: 'MongoBulkWriteError', writeErrors: [{ index: 0, op: { a: 'x' } }] },
      { writeErrors: [{ index: 0, op: { a: R } }] },
    ],
    [
      "a Redis command's arguments",
      { command: { name: 'set', args: ['k', 'v'] } },
      { command: { name: 'set', args: [R, R] } },
    ],
  ];

  const OTHER_FIELDS: [string, object, object][] = [
    [
      'a body',
      { type: 'entity.parse.failed', body: '{"a":1,}' },
      { type: 'entity.parse.failed', body: R },
    ],
    [
      'a login to Redis',
      { command: { name: 'auth', args: ['x'] } },
      { command: { name: 'auth', args: [R] } },
    ],
    [
      'a document',
      { name: 'YAMLException', mark: { line: 1, buffer: 'a: x' } },
      { mark: { line: 1, buffer: R } },
    ],
    [
      'a malformed URL',
      { code: 'ERR_INVALID_URL', input: '//ann:a@b@db' },
      { code: 'ERR_INVALID_URL', input: `//ann:${R}@db` },
    ],
    ["a program's arguments", { spawnargs: ['-p', 'x'] }, { spawnargs: [R, R] }],
  ];

  test.each([...DATABASE_FIELDS, ...OTHER_FIELDS])('masks %s, in a copy', (_, fields, shown) => {
    const before = JSON.stringify(fields);
    expect(mask(fields).rest).toEqual(shown);
    expect(JSON.stringify(fields)).toBe(before);
  });

  test.each(DATABASE_FIELDS)('shows %s if sqlValues is false', (_, fields) => {
    expect(mask(fields, showingValues).rest).toEqual({ ...fields, name: undefined });
  });

  test.each(OTHER_FIELDS)('masks %s even if sqlValues is false', (_, fields, shown) => {
    expect(mask(fields, showingValues).rest).toEqual(shown);
  });

  test.each([
    { code: 'ENOENT', path: '/tmp/a' },
    { query: 'red shoes', params: { page: 2 } },
    { query: '{ user(id: 7) { name } }', parameters: [7] },
    { statusCode: 502, type: 'upstream', body: 'Bad gateway' },
    { value: 7, fields: { a: 1 }, errors: ['a'], node: 'db-1', command: 'ship' },
    { request: null, response: null, node: null, command: null },
    { code: 'ERR_INVALID_URL', input: '/start?next=a:b&contact=sales@shop.example' },
  ])('leaves %j', (fields) => {
    expect(mask(fields)).toMatchObject({ rest: fields, hidden: [] });
  });

  test('hides only the bound values that the message still quotes, and no name of a table', () => {
    const { hidden } = mask({
      message: 'ann@shop.example may not read order_items, error 7',
      query: 'select allow($1, $2, $3, $4)',
      parameters: ['ann@shop.example', 'order_items', '7', 'order-1234'],
    });
    expect(hidden).toEqual(['ann@shop.example']);
  });

  test("masks a command's arguments, and keeps the program and what it printed", () => {
    const cmd = 'login ann\nhunter2';
    expect(mask({ message: `Command failed: ${cmd}\nrefused`, cmd, signal: null })).toMatchObject({
      message: `Command failed: login ${R}\nrefused`,
      rest: { cmd: `login ${R}` },
      hidden: ['ann\nhunter2'],
    });
  });

  test('masks a field that cannot be read', () => {
    const mark = {
      get buffer(): string {
        throw new Error('closed');
      },
    };
    expect(mask({ name: 'YAMLException', mark }).rest).toEqual({ mark: R });
  });

  test('gets through a field that holds itself many times', () => {
    const node: Record<string, unknown> = { kind: 'SelectQueryNode', value: 'hunter2' };
    for (const key of 'abcdefgh') node[key] = node;
    const json = JSON.stringify(mask({ node }).rest);
    expect(json).toContain('SelectQueryNode');
    expect(json).not.toContain('hunter2');
  });
});
