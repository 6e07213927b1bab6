import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { hostname, userInfo } from 'node:os';
import { isIP } from 'node:net';
import { plainEntry } from '../../lib/core/entry/captured-entry.js';
import { compileTemplate } from '../../lib/formatters/template/compile.js';
import { program, run } from '../support/child.js';
import { ACTIVITY, capturingWriter, entry, TIME } from './entries.js';

const full = entry({
  level: 'warn',
  categories: ['Orders', 'Audit'],
  activityId: ACTIVITY,
  spanId: '00f067aa0ba902b7',
  priority: 0,
  eventId: 7,
  title: 'Checkout',
  properties: { Foo: 'abc', Bar: 123 },
  error: { name: 'TypeError', message: 'no card' },
  service: 'shop',
  host: 'web-1',
  pid: 42,
});

describe('a template', () => {
  it.each([
    ['{message}|{level}|{severity}|{category}', 'order accepted|warn|WARN|Orders, Audit'],
    ['{priority}|{eventId}|{title}|{exception}', '0|7|Checkout|TypeError: no card'],
    ['{activityId}|{spanId}|{uniqueId}', `${ACTIVITY}|00f067aa0ba902b7|id-1`],
    ['{service}|{machine}|{machineName}|{processId}', 'shop|web-1|web-1|42'],
    ['{MESSAGE}{NewLine}{TAB}{eventid}', 'order accepted\n\t7'],
    ['{properties}', '{"Foo":"abc","Bar":123}'],
    ['{timestamp}|{createTime(O)}', '2026-03-01T14:05:09.042Z|2026-03-01T14:05:09.042Z'],
    ['{timestamp(yyyy/MM/dd HH:mm:ss.fff zzz)}', '2026/03/01 14:05:09.042 +00:00'],
    ["{timestamp('at' hh:mm tt)}", 'at 02:05 PM'],
    ['{property(ActivityId)}|{property(pid)}|{property(Severity)}', `${ACTIVITY}|42|WARN`],
    ['{keyvalue(Foo)}|{keyValue(bar)}|{keyvalue(none)}|{keyvalue(toString)}', 'abc|123||'],
    ['{dictionary({key}={value}; )}', 'Foo=abc; Bar=123; '],
    ['{dictionary({key}({value}){newLine})}!)}', 'Foo(abc)\nBar(123)\n!)}'],
    ['{extendedProperties(- {key}: {value})}', '- Foo: abc\n- Bar: 123'],
    ['{extendedProperties(- {key}?{value})}', '- abc\n- 123'],
    ['{extendedProperties(- {Foo}: {value})}', '- Foo: abc'],
    ['{extendedProperties(- {Foo}?{value})}', '- abc'],
    ['{extendedProperties(- {Baz}: {value})}', ''],
    [
      '{"a":{"text":"{message}"}} {} { x } {{message}}',
      '{"a":{"text":"order accepted"}} {} { x } {message}',
    ],
  ])('expands %s', (template, expected) => {
    expect(compileTemplate(template)(full)).toBe(expected);
  });

  it('leaves an absent value empty', () => {
    const template = '[{priority}{eventId}{title}{exception}{activityId}{service}{properties}]';
    expect(compileTemplate(template)(entry())).toBe('[]');
  });

  it('leaves tokens in a message or a property as text', () => {
    const hostile = entry({ message: '{level} $& {x(', properties: { '{value}': '{key}' } });
    expect(compileTemplate('{message} {dictionary({key}={value})}')(hostile)).toBe(
      '{level} $& {x( {value}={key}',
    );
  });

  it("gives this machine's facts only to entries that this process made", () => {
    const format = compileTemplate('{machineIpAddress}|{userName}|{processName}');
    const [address, user, name] = format(entry({ host: hostname(), pid: process.pid })).split('|');
    expect(isIP(address!)).not.toBe(0);
    expect(user).toBe(userInfo().username);
    expect(process.title.endsWith(name!) && name !== '').toBe(true);
    expect(format(entry({ host: `not-${hostname()}`, pid: process.pid }))).toBe('||');
  });

  it('writes local time with the offset that holds at each moment', async () => {
    const path = program(`
      import { compileTemplate } from './lib/formatters/template/compile.js';
      const format = compileTemplate('{timestamp(local:O)} {timestamp(LOCAL:hh tt)} {timestamp(HH)}');
      for (const time of [${TIME}, Date.parse('2026-07-01T02:30:00Z')]) console.log(format({ time }));
    `);
    const { stdout } = await run(path, [], { env: { TZ: 'America/St_Johns' } });
    expect(stdout).toBe(
      '2026-03-01T10:35:09.042-03:30 10 AM 14\n2026-07-01T00:00:00.000-02:30 12 AM 02\n',
    );
  });

  it.each([
    ['{mesage}', /^\{mesage\} is not a token; .* message, /],
    ['{constructor}', /is not a token/],
    ['{dictionary({key}{nope})}', /\{nope\} is not a token/],
    ['{timestamp(HH:mm}', /never closed/],
    ['{timestamp(YYYY-MM-DD)}', /"YYYY" is not part of a time/],
    ['{Timestamp:HH:mm}', /write it like \{Timestamp\(HH:mm:ss\)\}/],
    ['{message(x)}', /takes no parameter/],
    ['{keyvalue}', /needs a parameter, as in/],
    ['{property(orderId)}', /"orderId" is not a field .* \{keyvalue\(name\)\}/],
    ['{extendedProperties({Foo} {Bar})}', /names both Foo and Bar/],
  ])('refuses %s when it is compiled', (template, message) => {
    expect(() => compileTemplate(template)).toThrow(message);
  });

  it("takes the user's tokens, in any case, and escapes what they give", () => {
    const format = compileTemplate('{Shout(!)} {none}{level}', {
      tokens: {
        shout: ({ message }, mark) => `${message.toUpperCase()}\n${mark}`,
        none: () => undefined,
        level: () => ({ own: true }),
      },
    });
    expect(format(entry())).toBe('ORDER ACCEPTED\\n! {"own":true}');
  });

  it.each([
    ['escape', 'a\\nb\\u001b'],
    ['indent', 'a\n    b\\u001b'],
    ['keep', 'a\nb\\u001b'],
  ] as const)(
    'treats line breaks as %s asks, and never passes an escape',
    (lineBreaks, expected) => {
      expect(compileTemplate('{message}', { lineBreaks })(entry({ message: 'a\nb\x1b' }))).toBe(
        expected,
      );
    },
  );

  it('encodes all that tokens give, and none of its own text', () => {
    const format = compileTemplate('t={timestamp(HH:mm)}&m={message}{newLine}&p={properties}', {
      encode: encodeURIComponent,
    });
    expect(format(entry({ properties: { a: '&' } }))).toBe(
      't=14%3A05&m=order%20accepted%0A&p=%7B%22a%22%3A%22%26%22%7D',
    );
  });

  it('tells an error with its properties, members and causes', () => {
    const error = {
      name: 'AggregateError',
      message: 'all failed',
      stack: 'AggregateError: all failed\n    at a (a.js:1)\n    at b (b.js:2)\n    at c (c.js:3)',
      code: 'E_ALL',
      errors: ['timeout'],
      cause: {
        name: 'Error',
        message: 'refused',
        stack: 'Error: refused\n    at d (d.js:4)\n    at b (b.js:2)\n    at c (c.js:3)',
      },
    };
    expect(
      compileTemplate('{exception}', { lineBreaks: 'keep' })(entry({ error })).split('\n'),
    ).toEqual([
      'AggregateError: all failed',
      '    at a (a.js:1)',
      '    at b (b.js:2)',
      '    at c (c.js:3)',
      '    {"code":"E_ALL"}',
      '    [1] timeout',
      'Caused by: Error: refused',
      '    at d (d.js:4)',
      '    ... 2 more, as above',
    ]);
  });

  it('tells an error the same by its quick way and its slow one', () => {
    const text = fc
      .array(fc.constantFrom('a', ' ', ':', '"', '\\', '\n', 'é', '\n    at f (x.js:1)'))
      .map((all) => all.join(''));
    const frames = fc.constantFrom('', '\n    at g (y.js:2)', '\n    at g (C:\\y.js:2)\n    at h');
    const own = fc.dictionary(fc.constantFrom('code', 'cause', 'errors'), text, {
      noNullPrototype: true,
    });
    const quick = compileTemplate('{exception}');
    const slow = compileTemplate('{exception}', { encode: (same) => same });
    const property = fc.property(
      fc.oneof(fc.constant('no'), text),
      frames,
      own,
      (message, at, rest) => {
        const error = { name: 'Error', message, stack: `Error: ${message}${at}`, ...rest };
        expect(quick(entry({ error }))).toBe(slow(entry({ error })));
      },
    );
    fc.assert(property, { seed: 8, numRuns: 1000 });
  });

  it('never repeats for one entry what it remembered of another', async () => {
    const { writer, tracer, captured } = capturingWriter({ service: 'shop' });
    for (const name of ['A', 'B']) {
      tracer.trace(name, () => {
        writer.info('one');
        writer.warn('two');
        writer.getLogger('Other').warn('three');
      });
    }
    await writer.ingest([full, { ...full, host: 'web-2' }, { ...full, time: TIME + 1 }]);
    const format = compileTemplate(
      '{timestamp}{message}{level}{message}{category}{message}{spanId}{message}{machine}',
    );
    expect(captured).toHaveLength(13);
    expect(captured.map(format)).toEqual(captured.map(plainEntry).map(format));
  });

  it('gives a formatter or a clear error for any text', () => {
    const pieces = [
      '{',
      '}',
      '(',
      ')}',
      '?',
      "'",
      ' ',
      'key',
      'value',
      'message',
      'timestamp',
      'local:',
      'HH',
      'dictionary',
      'extendedProperties',
      'property',
    ];
    const template = fc
      .array(fc.constantFrom(...pieces), { maxLength: 14 })
      .map((all) => all.join(''));
    const outcome = (text: string) => {
      let format;
      try {
        format = compileTemplate(text);
      } catch (error) {
        return /^(in )?\{/.test((error as Error).message);
      }
      return typeof format(full) === 'string';
    };
    fc.assert(fc.property(template, outcome), { seed: 4, numRuns: 2000 });
  });

  it('reads a huge hostile template in linear time', () => {
    const text = `${'{{a'.repeat(300_000)}{${'a'.repeat(1_000_000)}`;
    expect(compileTemplate(text)(full)).toHaveLength(text.length);
    expect(() => compileTemplate('{dictionary('.repeat(200_000) + ')}')).toThrow(/never closed/);
  });
});
