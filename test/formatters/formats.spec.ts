import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { plainEntry } from '../../lib/core/entry/captured-entry.js';
import type { Format } from '../../lib/formatters/options.js';
import { resolveFormat } from '../../lib/formatters/resolve-format.js';
import { ACTIVITY, capturingWriter, closing, entry, UNSAFE } from './entries.js';

const format = (name: Format) => resolveFormat(name, {});

const EVERY_VALUE =
  '{timestamp} {category} {message} {title} {eventId} {service} {exception} {properties} ' +
  '{dictionary({key}={value})}';

const hostileText = fc
  .array(
    fc.constantFrom(
      ...'\n\r\t\0\x1b\x07\x7f\x85\x9b\u2028\u202e"\\<&é😀 a',
      '\ud800',
      '\n    at x',
    ),
  )
  .map((pieces) => pieces.join(''));

/** An entry with hostile text in every place that takes text, as captured and as plain data. */
function hostileEntries(text: string) {
  const { writer, captured } = capturingWriter({ service: text });
  const error = Object.assign(new AggregateError([text], text, { cause: new Error(text) }), {
    name: text,
    stack: `${text}\n    at ${text}`,
    [`own${text}`]: text,
  });
  const properties = { [text]: text, nested: { [text]: [text, text.repeat(30), {}] }, error };
  writer.write({
    message: text,
    categories: [text, 'B'],
    title: text,
    eventId: text,
    properties,
    error,
  });
  const request = closing({ method: text, url: text, route: text });
  return [captured[0]!, plainEntry(captured[0]!), request];
}

describe('every format', () => {
  const oneLine: Format[] = [
    'json',
    'text',
    'message',
    'xml',
    'pino',
    'ecs',
    'gcp',
    { template: EVERY_VALUE },
  ];
  const manyLines: Format[] = ['pretty', { template: EVERY_VALUE, multiline: true }];

  it.each([...oneLine, ...manyLines])(
    '%j lets no value forge an entry or steer a terminal',
    (name) => {
      const formatter = format(name);
      const property = fc.property(hostileText, (text) => {
        for (const each of hostileEntries(text)) {
          const output = formatter(each);
          expect(output).not.toMatch(UNSAFE);
          expect(output).not.toMatch(oneLine.includes(name) ? /\n/ : /\n(?! {4})/);
          if (output.startsWith('{"')) JSON.parse(output);
        }
      });
      fc.assert(property, { seed: 11, numRuns: 60 });
    },
  );

  it.each([...oneLine, ...manyLines])(
    '%j writes the same for an entry that was read back',
    (name) => {
      const [captured, plain] = hostileEntries('a "b"\n\x1b é');
      expect(format(name)(captured!)).toBe(format(name)(plain!));
    },
  );
});

describe('the text format', () => {
  it('leaves no gap for what is absent', () => {
    expect(format('text')(entry())).toBe('2026-03-01T14:05:09.042Z INFO  [Orders] order accepted');
  });

  it('holds the duration, the properties and the error', () => {
    const fields = { categories: ['A', 'B'], activityId: ACTIVITY, durationMs: 1.5, eventId: 3 };
    const error = { name: 'Error', message: 'no' };
    expect(format('text')(entry({ ...fields, level: 'error', properties: { id: 7 }, error }))).toBe(
      `2026-03-01T14:05:09.042Z ERROR [A, B] ${ACTIVITY} order accepted (1.5 ms) eventId=3 ` +
        '{"id":7} error={"name":"Error","message":"no"}',
    );
  });
});

describe('the message format', () => {
  it('spells out line breaks and escapes, and keeps all other text', () => {
    expect(format('message')(entry({ message: 'é😀 C:\\a\r\n\x1b[2J' }))).toBe(
      'é😀 C:\\a\\r\\n\\u001b[2J',
    );
  });
});

describe('the xml format', () => {
  it('puts keys in attributes and marks the type of all but text', () => {
    const properties = {
      '1 <"a">': 'x & y\n\0😀\ud800\uffff',
      n: 1,
      list: [true, null],
      in: { a: '' },
    };
    const error = { name: 'Error', message: ']]>', code: 'E1' };
    expect(format('xml')(entry({ properties, error, pid: 42 }))).toBe(
      '<entry time="2026-03-01T14:05:09.042Z" level="info" pid="42">' +
        '<message>order accepted</message><category>Orders</category><properties>' +
        '<property name="1 &lt;&quot;a&quot;&gt;">x &amp; y&#10;\\u0000😀\\ud800\\uffff</property>' +
        '<property name="n" type="number">1</property>' +
        '<property name="list" type="list"><item type="boolean">true</item><item type="null"/></property>' +
        '<property name="in" type="object"><property name="a"></property></property></properties>' +
        '<error name="Error"><message>]]&gt;</message><property name="code">E1</property></error></entry>',
    );
  });
});

describe('the format setting', () => {
  it("finds a name in any case, the user's own first", () => {
    expect(resolveFormat('MESSAGE', {})(entry())).toBe('order accepted');
    expect(resolveFormat('Text', { formats: { text: () => 'mine' } })(entry())).toBe('mine');
  });

  it("gives a user's formatter plain data, and refuses what is not text", () => {
    const [captured] = hostileEntries('hello');
    expect(JSON.parse(format((each) => JSON.stringify({ ...each }))(captured!))).toMatchObject({
      categories: ['hello', 'B'],
      properties: { hello: 'hello' },
    });
    expect(() => format(() => undefined as never)(entry())).toThrow(/must return text/);
  });

  it('says what would do', () => {
    expect(() => format('prety')).toThrow('"prety" is not a format; did you mean "pretty"?');
    expect(() => format('{message}')).toThrow('a template is written like { template:');
    expect(() => format({ template: '{nope}' })).toThrow(
      expect.objectContaining({ path: ['format', 'template'] }),
    );
  });
});

describe('a class formatter', () => {
  class Money {
    constructor(readonly cents: number) {}
  }
  class Refund extends Money {}
  class Account {
    password = 'hunter2';
  }

  it('speaks for its class and subclasses at any depth, and what it gives is masked', () => {
    const { log, captured } = capturingWriter({
      classFormatters: [
        { class: Money, format: (money: Money) => `EUR ${money.cents / 100}` },
        { class: Account, format: ({ password }: Account) => ({ password }) },
      ],
    });
    log.info('paid', { total: new Money(1250), back: [new Refund(50)], by: new Account() });
    expect(format({ template: '{dictionary({key}={value};)}' })(captured[0]!)).toBe(
      'total=EUR 12.5;back=["EUR 0.5"];by={"password":"[Redacted]"};',
    );
  });

  it('costs only its own value when it throws', () => {
    const broken = () => {
      throw new Error('no rate');
    };
    const { log, entries } = capturingWriter({
      classFormatters: [{ class: Money, format: broken }],
    });
    log.info('paid', { total: new Money(1), id: 7 });
    expect(entries[0]?.properties).toEqual({ total: '[Unreadable: no rate]', id: 7 });
  });
});
