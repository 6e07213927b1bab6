import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Redaction } from '../../../lib/core/capture/secrets/redaction.js';
import type { Settings } from '../../../lib/core/writer/settings.js';
import { createLogWriter, type MemoryListener } from '../../../lib/index.js';
import { lineWriter, recordingWriter } from '../../support/writers.js';

const defaults = new Redaction({});

describe('keys', () => {
  it.each([
    ...['password', 'PASSWORD', 'db_password', 'dbpassword', 'passwd', 'passwordHash', 'secret'],
    ...['clientSecret', 'token', 'accessToken', 'refresh-token', 'Authorization', 'set-cookie'],
    ...['Proxy-Authorization', 'X-Api-Key', 'apiKey', 'private_key', 'AWS_SECRET_ACCESS_KEY'],
    ...['homepageToken', 'password2', 'apiKeys', 'passphrase'],
    ...['secretKey', 'password_confirmation', 'cookies', 'user[password]', 'api key'],
    ...['pass', 'DB_PASS', 'smtpPass2', 'pwd', 'jwt', 'accessTokens', 'passwordConfirm'],
    ...['encryptionKey', 'JWT_SIGNING_KEY', 'Ocp-Apim-Subscription-Key', 'otp', 'cardCvv'],
  ])('masks %s', (key) => expect(defaults.masksKey(key)).toBe(true));

  it.each([
    ...['maxTokens', 'tokenCount', 'pageToken', 'next_page_token', 'passwordPolicy', 'key'],
    ...['secretary', 'cookieConsent', 'accessKeyId', 'author', ''],
    ...['bypass', 'compass', 'passed', 'passenger', 'validTokens', 'publicKey', 'cacheKey', 'code'],
  ])('leaves %s', (key) => expect(defaults.masksKey(key)).toBe(false));

  it('adds keys by whole words, and exempts keys in any spelling', () => {
    const redaction = new Redaction({ keys: ['pin', 'card number'], allow: ['csrf-token'] });
    const keys = ['pin', 'cardPIN', 'user_pin', 'spin', 'myCardNumber', 'csrfToken', 'idToken'];
    expect(keys.filter((key) => !redaction.masksKey(key))).toEqual(['spin', 'csrfToken']);
  });

  it('masks at any depth, in maps, errors, child loggers and scopes', () => {
    const { log, tracer, lines } = lineWriter();
    tracer.trace('Op', () => {
      tracer.set({ token: 'hush' });
      log.child({ secret: 'hush' }).error('m', Object.assign(new Error('e'), { apiKey: 'hush' }), {
        deep: [{ a: new Set([{ password: { nested: 'hush' } }]) }],
        map: new Map([['token', 'hush']]),
        mixed: new Map<unknown, string>([
          [1, 'one'],
          ['token', 'hush'],
        ]),
        json: { toJSON: () => ({ cookie: 'hush' }) },
      });
    });
    expect(lines[0].match(/\[Redacted\]/g)).toHaveLength(7);
    expect(lines.join()).not.toContain('hush');
  });

  it('masks URLs that are keys or categories, and keeps such keys apart', () => {
    const { log, tracer, lines } = lineWriter();
    tracer.trace('GET /a?token=hush', () =>
      log.info('m', { '/a?token=hush1': 1, '/a?token=hush2': 2 }),
    );
    expect(lines.join()).not.toContain('hush');
    expect(Object.values(JSON.parse(lines[0]).properties)).toEqual([1, 2]);
  });

  it('is off with redact: false', () => {
    const { log, entries } = recordingWriter({ redact: false });
    log.info('https://a:b@c.example/?token=t', { password: 'p' });
    expect(entries[0]).toMatchObject({
      message: 'https://a:b@c.example/?token=t',
      properties: { password: 'p' },
    });
  });
});

function properties(given: object, redact: Settings['redact'] = {}): any {
  const { log, entries } = recordingWriter({ redact });
  log.info('m', given);
  return entries[0].properties;
}

const R = '[Redacted]';

describe('the value of a secret', () => {
  it('stays if it is a boolean or null', () => {
    const flags = { hasPassword: false, accessToken: null, cookie: true };
    expect(properties({ ...flags, pwd: 0, secret: '' })).toEqual({ ...flags, pwd: R, secret: R });
  });

  it.each<[object, object]>([
    [{ property: 'password', value: 'hush' }, { value: R }],
    [{ value: 'hush', name: 'X-Api-Key' }, { value: R }],
    [{ Name: '/shop/db/password', Value: 'hush' }, { Value: R }],
    [{ path: ['user', 'password'], input: { a: 'hush' } }, { input: R }],
    [{ path: [{ key: 'token' }], received: 1234 }, { received: R }],
    [
      { field: 'password', oldValue: 'hush', newValue: 'hush' },
      { oldValue: R, newValue: R },
    ],
    [{ op: 'replace', path: '/password', value: 'hush' }, { value: R }],
    [{ instancePath: '/password', data: 'hush' }, { data: R }],
    [{ property: 'email', value: 'kept' }, {}],
    [{ name: 'password', value: null }, {}],
    [{ path: '/auth/token', data: { status: 'kept' } }, {}],
    [{ name: 'Forgot password', from: 'shop', to: 'ann' }, {}],
  ])('is found by a name beside it, in %j', (pair, changes) => {
    expect(properties({ pair }).pair).toEqual({ ...pair, ...changes });
  });

  it.each<[unknown[], unknown[]?]>([
    [
      ['Host', 'a', 'Authorization', 'hush', 'x-api-key', 'hush', 'Vary', 'Cookie', 'Age', '1'],
      ['Host', 'a', 'Authorization', R, 'x-api-key', R, 'Vary', 'Cookie', 'Age', '1'],
    ],
    [[['password', 'hush']], [['password', R]]],
    [
      ['psql', '--password', 'hush'],
      ['psql', '--password', R],
    ],
    [
      ['HSET', 'user:1', 'password', 'Hush-1'],
      ['HSET', 'user:1', 'password', R],
    ],
    [['password', 'email', 'token', 'createdAt']],
    [['Authorization', 'Content-Type']],
    [['Invalid token', 'Try again']],
    [[['token', 'ASC']]],
  ])('is found by the name before it, in %j', (list, expected = list) => {
    expect(properties({ list }).list).toEqual(expected);
  });

  it('is masked wherever else the entry quotes it, if a name stands beside it', () => {
    const { log, entries } = recordingWriter();
    const fault = (value: string) => ({ text: `"${value}" is weak`, property: 'password', value });
    log.warn('refused correct horse', { faults: [fault('correct horse'), fault('is')] });
    const masked = { text: `"${R}" is weak`, property: 'password', value: R };
    expect(entries[0].message).toBe(`refused ${R}`);
    expect(entries[0].properties).toEqual({ faults: [masked, masked] });
  });

  it('is masked in the short entry of an inner scope too', () => {
    const { tracer, lines } = lineWriter();
    const error = Object.assign(new Error('correct horse is weak'), { password: 'correct horse' });
    const fail = () => {
      throw error;
    };
    expect(() => tracer.trace('Outer', () => tracer.trace('Inner', fail))).toThrow(error);
    expect(JSON.parse(lines[0]).error).toEqual({ name: 'Error', message: `${R} is weak` });
    expect(lines.join()).not.toContain('horse');
  });
});

describe('redact.only', () => {
  const only = ['order', 'order id', 'status', 'token'];

  it('masks every other value, at any depth and of any kind', () => {
    const order = { order_id: 7, email: 'a', paid: true, note: null, lines: [{ status: 1 }] };
    expect(properties({ order, status: 'ok', token: 't', other: 1 }, { only })).toEqual({
      order: { order_id: 7, email: R, paid: R, note: R, lines: R },
      status: 'ok',
      token: R,
      other: R,
    });
  });

  it('covers scopes, children, maps, bare values and the fields of errors', () => {
    const { log, tracer, entries, lines } = lineWriter({ redact: { only } });
    const cause = Object.assign(new Error('inner'), { status: 500, user: 'hush' });
    tracer.trace('Op', () => {
      tracer.set({ user: 'hush' });
      const order = new Map<unknown, string>([[1, 'hush']]);
      log.child({ shop: 'hush' }).error('m', new Error('outer', { cause }), { order }, 'hush', 2);
    });
    expect(lines.join()).not.toContain('hush');
    expect(entries[0].error).toMatchObject({
      message: 'outer',
      cause: { message: 'inner', stack: cause.stack, status: 500, user: R },
    });
  });
});

describe('redact.presets', () => {
  const text =
    'ann@shop.example paid from 192.0.2.7 by 4111 1111 1111 1111, DE89370400440532013000';

  it('is off by default', () => expect(properties({ text }).text).toBe(text));

  it('masks messages, keys and values', async () => {
    const writer = createLogWriter({
      redact: { presets: ['ip', 'card', 'iban', 'email'] },
      listeners: { memory: { type: 'memory' } },
    });
    writer.info(text, { text, 'ann@shop.example': 1 });
    const masked = `${R} paid from ${R} by ${R}, ${R}`;
    expect(writer.listener<MemoryListener>('memory')?.snapshot()).toMatchObject([
      { message: masked, properties: { text: masked, [`${R} #1`]: 1 } },
    ]);
    await writer.close();
  });

  it('refuses an unknown one by name', () => {
    expect(() => createLogWriter({ redact: { presets: ['emial' as never] } })).toThrow(
      'redact.presets[0]: "emial" is not a preset; did you mean "email"?',
    );
  });
});

describe('text', () => {
  it.each([
    ['/a?token=hush&page=2', '/a?token=[Redacted]&page=2'],
    ['GET /a?x=1&api%5Fkey=hush done', 'GET /a?x=1&api%5Fkey=[Redacted] done'],
    ['/cb#access_token=hush', '/cb#access_token=[Redacted]'],
    ['/go?to=https://b.example/?secret=hush', '/go?to=https://b.example/?secret=[Redacted]'],
    ['password=hush&user=ann', 'password=[Redacted]&user=ann'],
    ['Server=db;Password=hush', 'Server=db;Password=[Redacted]'],
    ['Server=db; Pwd=hu&sh;Db=x', 'Server=db; Pwd=[Redacted];Db=x'],
    ['Server=db;Password="hu; sh";Db=x', 'Server=db;Password=[Redacted];Db=x'],
    ['host=db password=hush user=ann', 'host=db password=[Redacted] user=ann'],
    ['token=hush', 'token=[Redacted]'],
    ['/in?next=%2Fr%3Ftoken%3Dhush%26a%3D1', '/in?next=%2Fr%3Ftoken%3D[Redacted]%26a%3D1'],
    ['https://hush:@api.example/', 'https://[Redacted]@api.example/'],
    ['postgres://ann:hu/sh@db/x', 'postgres://ann:[Redacted]@db/x'],
    ['postgres://ann:hu@sh@db:5432/x', 'postgres://ann:[Redacted]@db:5432/x'],
    ['redis://:hush@cache', 'redis://:[Redacted]@cache'],
    ['https://hush@git.example/r', 'https://[Redacted]@git.example/r'],
    ['https://ann@corp.example:hush@host/', 'https://ann@corp.example:[Redacted]@host/'],
  ])('masks %s', (text, masked) => expect(defaults.maskText(text)).toBe(masked));

  it.each([
    'http://shop.example:3000?email=ann@shop.example',
    'at file:///app/node_modules/@nestjs/core/a.js:1:1',
    '/list?pageToken=abc&maxTokens=5',
    'the password is free text',
    'http://shop.example:3000/@ann',
    'http://[::1]:3000/@ann',
    'PWD=/app',
  ])('leaves %s', (text) => expect(defaults.maskText(text)).toBe(text));

  it('masks patterns in values, messages, titles and stacks, every time', () => {
    const { writer, lines } = lineWriter({ redact: { patterns: [/\d{4}-\d{4}/y] } });
    const card = 'card 1234-5678 and 1234-5678';
    for (const round of [0, 1]) {
      writer.write({ message: card, title: card, error: new Error(card), properties: { card } });
      expect(lines[round]).not.toContain('1234-5678');
      expect(JSON.parse(lines[round]).message).toBe('card [Redacted] and [Redacted]');
    }
  });

  it('never leaves half of a secret where a string is cut', () => {
    const settings = { redact: { patterns: [/sk_\w{20}/] }, limits: { stringSize: 100 } };
    const { log, lines } = lineWriter(settings);
    for (let at = 30; at < 110; at++) log.info(`${' '.repeat(at)}sk_${'k'.repeat(20)}`.repeat(99));
    expect(lines.filter((line) => line.includes('sk_'))).toEqual([]);
  });

  it('masks a query wherever it stands in any text', () => {
    fc.assert(
      fc.property(fc.string(), fc.string(), (before, after) => {
        expect(defaults.maskText(`${before} /a?token=hush ${after}`)).not.toContain('=hush');
      }),
      { seed: 3, numRuns: 1000 },
    );
  });

  it.each([
    '?a',
    '?token=',
    'a=',
    '://',
    '://a:',
    'http://a',
    'http://a@',
    '@',
    ':',
    '&%41',
    ';pwd=',
    '%3Fa',
    '%26token%3D',
    '://a:/',
  ])('gets through megabytes of %s, which a backtracking search would not', (unit) => {
    const hostile = `${unit.repeat(2_000_000 / unit.length)} a://b=@ ?token=hush`;
    expect(defaults.maskText(hostile).endsWith('?token=[Redacted]')).toBe(true);
  });
});
