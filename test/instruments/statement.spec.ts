import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import mysql from 'mysql2';
import pg from 'pg';
import { shortStatement } from '../../lib/formatters/short-statement.js';
import { type Dialect, readStatement } from '../../lib/instruments/sql/statement.js';
import { program, start } from '../support/child.js';
import { recordingWriter } from '../support/writers.js';

const DIALECTS: Dialect[] = ['postgresql', 'mysql'];
const textOf = (sql: string, dialect: Dialect = 'postgresql') => readStatement(sql, dialect).text;
const listOf = (count: number, item: (number: number) => string) =>
  Array.from({ length: count }, (_, index) => item(index + 1)).join(', ');

describe.each(DIALECTS)('a statement for %s', (dialect) => {
  it.each([
    ['', ''],
    [' \n ', ''],
    [`select 'it''s', '', 7, 1.5, .5, 1e+21, 2E-7, 0xFF`, 'select ?, ?, ?, ?, ?, ?, ?, ?'],
    [`select x'ab', B'01', n'ann', date'2020-01-01'`, 'select ?, ?, ?, date?'],
    ['select a - 1, a-1, (-1), a = -1.5, a > - 1', 'select a - ?, a-?, (?), a = ?, a > - ?'],
    ['select t1.col_2, é3, a$4 from t1', 'select t1.col_2, é3, a$4 from t1'],
    ['select true, null', 'select true, null'],
    ['\n  select\t1\r\n   from t  ', 'select ? from t'],
    [`/* it's */ select /* a */ /* b */ a/**/b -- it's\n from t -- end`, 'select a b from t'],
    [`select '--', '/*', a`, 'select ?, ?, a'],
    [`select 'never closed`, 'select ?'],
    ['select a /* never closed', 'select a'],
    [`where a IN (1, -2,'c') and b in(3)`, 'where a IN (?) and b in(?)'],
    ['where a in (1, b)', 'where a in (?, b)'],
    ['where (a, b) in ((1, 2), (3, 4)) and c', 'where (a, b) in ((?, ?), …) and c'],
    ['values (1, now()), (2, now()),(3, null) returning a', 'values (?, now()), … returning a'],
  ])('reads %j as %j', (sql, text) => {
    expect(textOf(sql, dialect)).toBe(text);
  });

  it('is the same wherever a long list is cut', () => {
    for (let shift = 0; shift < 24; shift++) {
      const name = 'a'.repeat(shift + 1);
      const values = listOf(9000, (number) => `$${number}::int`);
      expect(textOf(`${name} in (${values})`, dialect)).toBe(`${name} in (? …`);
      const rows = listOf(9000, (number) => `(${number}, lower('a'))`);
      expect(textOf(`${name} values ${rows}`, dialect)).toBe(`${name} values (?, lower(?)), …`);
    }
  });

  it('keeps what follows a huge value', () => {
    const huge = 'a'.repeat(20_000_000);
    expect(textOf(`set a = '${huge}', b = 0x${huge} /* ${huge} */ where c`, dialect)).toBe(
      'set a = ?, b = ? where c',
    );
  });

  // In quadratic time, these would run into the test's timeout.
  it.each([
    ...[`'`, `''`, `\\`, `\\'`, `'\\`, '"', '`', '$', '$a', '/*', '*/', '--\n', '#', ' ', '\n'],
    ...['1', '1e+', '.', '-', 'e', `e'a'\n`, '(', 'in (', 'in ((', 'values (', 'values ()', '?,'],
  ])('reads 200,000 of %j, and keeps a bounded part', (part) => {
    for (const before of ['', 'select ', `e'`, `e'a'`, '/*', '$', 'in (', 'values (a), (']) {
      const { text, name } = readStatement(before + part.repeat(200_000), dialect);
      expect(text.length).toBeLessThanOrEqual(4000);
      expect(name.length).toBeLessThanOrEqual(120);
    }
  });
});

describe("PostgreSQL's syntax", () => {
  it.each([
    [`select "it's", "a""1" from t where a = $1`, `select "it's", "a""1" from t where a = $1`],
    [`select E'a\\'b', U&'\\0041', 'c:\\', d`, 'select ?, ?, ?, d'],
    [`select array['a\\b'], 'a\\b'+1`, 'select array[?], ?+?'],
    [`select $$it's$$, $a$ $$ $b$ $a$, a$b$c`, 'select ?, ?, a$b$c'],
    [`select E'a' -- more\n 'b\\' c', d`, 'select ?, d'],
    ['select /* a /* b */ c */ d # 1', 'select d # ?'],
    ['select 1_000, a[1:2], b--c', 'select ?, a[?:?], b'],
    ['where a in ($1::uuid, $2::uuid)', 'where a in (?)'],
  ])('reads %j as %j', (sql, text) => {
    expect(textOf(sql)).toBe(text);
  });
});

describe("MySQL's syntax", () => {
  it.each([
    ['select `it\'s 1`, "a\\"b", \'c\\\\\', d', "select `it's 1`, ?, ?, d"],
    [`select _utf8mb4'a', 5--3 # it's\n from t`, 'select _utf8mb4?, ?--? from t'],
    ['select /* a /* b */ c', 'select c'],
    [`select /*!50000 'a */ b' */ c`, 'select /*!? ? */ c'],
  ])('reads %j as %j', (sql, text) => {
    expect(textOf(sql, 'mysql')).toBe(text);
  });
});

describe('any value', () => {
  const PARTS = [...`'"\`\\$?#;,() \n\r\0e7é😀`, '--', '/*', '*/', '$$', 'SECRET'];
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...PARTS) }),
    fc.string({ unit: 'binary' }),
  );
  const number = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.bigInt());
  const runs = { numRuns: 3000 };

  it("leaves no trace when pg's escapeLiteral has written it", () => {
    const dollarQuoted = text.map((value) => `$tag$${value.replaceAll('$tag', '')}$tag$`);
    const standard = text.map((value) => `'${value.replaceAll("'", "''")}'`);
    const literal = fc.oneof(
      text.map(pg.escapeLiteral),
      dollarQuoted,
      standard,
      number.map(String),
    );
    const property = fc.property(
      literal,
      literal,
      fc.array(literal, { minLength: 1 }),
      (a, b, c) => {
        const sql = `update "t" set a = ${a}, b = ${b} where c in (${c.join()}) and d = $1`;
        expect(textOf(sql)).toBe('update "t" set a = ?, b = ? where c in (?) and d = $1');
      },
    );
    fc.assert(property, runs);
  });

  it("leaves no trace when mysql2's format has written it", () => {
    const bytes = fc.uint8Array().map((array) => Buffer.from(array));
    const date = fc.date({ min: new Date(0), noInvalidDate: true });
    const value = fc.oneof(text, number, bytes, date);
    const property = fc.property(value, value, fc.array(value, { minLength: 1 }), (a, b, c) => {
      const sql = mysql.format('update `t` set a = ?, b = ? where c in (?) and d', [a, b, c]);
      expect(textOf(sql, 'mysql')).toBe('update `t` set a = ?, b = ? where c in (?) and d');
    });
    fc.assert(property, runs);
  });

  it('stays hidden when the server reads backslashes the other way', () => {
    expect(textOf(`set a = 'it\\'s SECRET', b = 1`)).toBe('set a = ? …');
    expect(textOf(`set a = 'the dogs\\' SECRET', b = 1`)).toBe('set a = ? …');
    expect(textOf(`set a = 'c:\\', b = ' SECRET'`, 'mysql')).toBe('set a = ? …');
  });
});

describe('a short statement', () => {
  const columns = listOf(30, (number) => `column_${number}`);

  it.each([
    `${columns}`,
    `extract(year from day), (select a from b), ${columns}`,
    `a is distinct from b, " from (", ${columns}`,
  ])('loses its columns before its tables', (selected) => {
    const { name } = readStatement(`SELECT ${selected} FROM orders WHERE id = 7`, 'postgresql');
    expect(name).toBe('SELECT … FROM orders WHERE id = ?');
  });

  it('keeps a star, and ends with an ellipsis', () => {
    expect(shortStatement('select * from orders where id = ?', 21)).toBe('select * from orders…');
  });

  it('is not cut inside a character', () => {
    expect(shortStatement('drop 😀😀😀', 9)).toBe('drop 😀…');
  });
});

describe('the cache', () => {
  it('returns the same statement again, and keeps the dialects apart', () => {
    const first = readStatement('select "a"', 'postgresql');
    expect(readStatement('select "a"', 'postgresql')).toBe(first);
    expect([first.text, textOf('select "a"', 'mysql')]).toEqual(['select "a"', 'select ?']);
  });

  it('stays small, and no statement keeps its source in memory', async () => {
    const path = program(`
      import { readStatement } from './lib/instruments/sql/statement.js';
      const used = () => (gc(), gc(), process.memoryUsage().heapUsed);
      const before = used();
      const kept = [];
      for (let n = 0; n < 100_000; n++) readStatement('select a' + n, 'mysql');
      for (let n = 0; n < 1900; n++) readStatement('é€'.repeat(7000) + n, 'postgresql');
      for (let n = 0; n < 50; n++) {
        const huge = 'select a_long_column_' + n + ' from t -- ' + 'a'.repeat(1e6);
        kept.push(readStatement(huge, 'mysql'), readStatement(huge.slice(0, 100), 'mysql'));
      }
      console.log(used() - before, kept.length);`);
    const { stdout } = await start(path, [], { env: { NODE_OPTIONS: '--expose-gc' } }).ended;
    expect(parseInt(stdout)).toBeLessThan(8_000_000);
  });
});

describe('the default masking', () => {
  it.each([
    'select * from users where password = $1',
    'select * from users where "token" = ? and `secret` = ?',
    'select * from users where ("users"."password"=$1 and token=$2)',
    'update users set password=?,token=?,api_key=$123 where id=?',
    'update "users" set "password"=$1,"token"=$2 where "id" = $3',
    'select * from users where (token=?) and (password=?)',
    'select * from users where token = any($1) or token=any($2)',
    'update users set password = crypt($1, gen_salt(?)), secret=md5(?)',
    'update users set token = sha256($1), secret = pgp_sym_encrypt($1, $2), password = md5(?)',
    'select token::text, "password"::text, "secret"::jsonb->>? from users',
    'select a, "token"::text from users where token=$1::uuid and secret>? and token>=?',
    'select * from a join b on "a"."token" = "b"."token" and a.secret=b.secret',
    'insert into a values ($1) on conflict do update set "token"=EXCLUDED."token"',
    'insert into a values ($1) on conflict do update set "token" = excluded."token"',
    'insert into a values (?) on duplicate key update `token`=VALUES(`token`)',
    'insert into users (password, token) values ($1, $2)',
    'select "User"."password" AS "User_password" from "user" "User" where token in (?)',
    'update users set token = DEFAULT, password = NULL',
    'alter role ann password ?',
  ])('leaves %j as it is', (statement) => {
    const { log, entries } = recordingWriter();
    log.info(statement, { statement });
    expect(entries[0]).toMatchObject({ message: statement, properties: { statement } });
  });

  it.each([
    ['update users set password=md5(?)hunter2', 'update users set password=[Redacted]'],
    ["update users set password=md5('hunter2')", 'update users set password=[Redacted]'],
    ['password=hunter2(?)', 'password=[Redacted]'],
    ['{"password":"::hunter2"}', '{"password":"[Redacted]"}'],
    // These could be passwords, so the statement pays for it.
    ['update users set password=$1234', 'update users set password=[Redacted]'],
    ['where (token=?)and(a) limit ?', 'where (token=[Redacted] limit ?'],
  ])('still masks %j', (text, masked) => {
    const { log, entries } = recordingWriter();
    log.info(text);
    expect(entries[0]?.message).toBe(masked);
  });
});
