import { afterEach, describe, expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { currentScope } from '../../../lib/core/scope/scope.js';
import { createLogWriter, type LoggingOptions, Tracer } from '../../../lib/index.js';
import { program, run } from '../../support/child.js';
import { referenceLine } from '../../support/reference-encoder.js';
import { linesOf, tempFolder } from '../../support/temp.js';

afterEach(() => void jest.restoreAllMocks());

/** A file alone gets bytes straight from capture. Beside another listener, it gets an entry. */
const WAYS: [string, LoggingOptions['listeners']][] = [
  ['as bytes', {}],
  ['as an entry', { memory: { type: 'memory' } }],
];

describe.each(WAYS)('a call that is captured %s', (_, others) => {
  function fileWriter(options: LoggingOptions = {}) {
    const path = join(tempFolder(), 'app.log');
    const listeners = { file: { type: 'file', path }, ...others } as const;
    const writer = createLogWriter({ ...options, listeners });
    const lines = async () => {
      await writer.close();
      return linesOf(readFileSync(path, 'utf8'));
    };
    return { writer, log: writer.getLogger('Test'), lines };
  }

  it("gives the reference encoder's line, byte for byte", async () => {
    // Each character at which the encoding changes, and those that make it look for a secret.
    const unit = fc.constantFrom(
      ...'a "\\\n\t\0\x1f~\x7f\x80\x9f\xa0é\u07ff\u0800語’\u2027\u2028\u202e\u202f\u2065\u2066\u2069\u206a',
      ...['\ufeff', '\ufffd', '\uffff', '😀', '\ud800', '\udfff', ...'=:%>BbJ', 'words and words'],
    );
    const text = fc.oneof(
      fc.string({ unit }),
      fc.string({ unit, maxLength: 120, size: 'max' }),
      fc.string({ unit: 'binary' }),
    );
    const key = fc.oneof(fc.constantFrom('a', 'b', 'value', '7', '__proto__'), fc.string({ unit }));
    const decimal = fc.tuple(fc.integer(), fc.nat(8)).map(([digits, at]) => digits / 10 ** at);
    const error = fc
      .tuple(text, fc.option(text, { nil: undefined }))
      .map(([message, code]) => Object.assign(new TypeError(message, { cause: code }), { code }));
    class Entity {
      constructor(readonly inner: unknown) {}
    }
    const date = fc.oneof(fc.date(), fc.date({ min: new Date(0), max: new Date(2.6e14) }));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(text, decimal, fc.double(), fc.maxSafeInteger(), fc.bigInt(), date, error),
        fc.constantFrom(true, false, null, undefined, 0, -0, 2 ** 31 - 1, 2 ** 31, 1e15, 1e21),
        fc.array(tie('value'), { maxLength: 4 }),
        fc.dictionary(key, tie('value'), { maxKeys: 4 }),
        tie('value').map((inner) => new Entity(inner)),
        tie('value').map((inner) => new Set([inner, new Map([['a', inner]])])),
      ),
    }));
    const fields = fc.dictionary(key, value, { maxKeys: 4 });
    const calls = fc.sample(
      fc.record({
        time: fc.integer({ min: 0, max: 4e12 }),
        level: fc.constantFrom('info', 'error'),
        message: fc.oneof(text, fc.constantFrom('again', 'é\n')).map((each) => `m${each}`),
        scope: fields,
        own: fields,
        error: fc.option(error, { nil: undefined, freq: 2 }),
      }),
      { seed: 9, numRuns: 2500 },
    );

    const { writer, log, lines } = fileWriter({ service: 'shöp' });
    const tracer = new Tracer(writer);
    const now = jest.spyOn(Date, 'now');
    const expected = calls.map(({ scope, own, ...call }) => {
      const write = () => {
        now.mockReturnValue(call.time);
        tracer.set(scope);
        log[call.level](call.message, call.error, own);
        const { activityId, spanId } = currentScope()!.span!;
        const shared = { categories: ['Test', 'Op'], activityId, spanId, service: 'shöp' };
        return referenceLine({ ...call, ...shared, properties: [scope, own] });
      };
      return tracer.trace('Op', write, { level: 'debug' });
    });
    now.mockRestore();
    const written = await lines();
    expect(written).toHaveLength(expected.length);
    for (const [index, line] of written.entries()) expect(line).toBe(expected[index]);
  });

  it('cuts an entry at the bytes where format version 1 always has', async () => {
    const { log, lines } = fileWriter({ limits: { entrySize: 4096 } });
    const rows = Array.from({ length: 200 }, (_, id) => ({ id, ok: true, at: new Date(id) }));
    for (const message of ['plain', 'plain', 'plain', 'a=b', 'é']) {
      log.info(message, { text: 'é'.repeat(9000), more: 'a'.repeat(9000), rows });
    }
    const cuts = (await lines()).map((line) => line.match(/(?<=\[Truncated\]\W+)\d+/g)?.join(' '));
    expect(cuts).toEqual([
      '8265 8286 1 3 184',
      '8265 8286 1 3 184',
      '8265 8286 1 3 184',
      '8265 8286 1 3 184',
      '8265 8285 1 3 184',
    ]);
  });

  it('keeps both entries whole when a getter logs', async () => {
    const { log, lines } = fileWriter();
    const order = {
      before: 'a',
      get total() {
        log.error('inner', new Error('e'), { text: 'x'.repeat(500) });
        return 7;
      },
    };
    log.info('outer', { order, after: 'b' });
    expect((await lines()).map((line) => JSON.parse(line))).toMatchObject([
      { message: 'inner', properties: { text: 'x'.repeat(500) }, error: { message: 'e' } },
      { message: 'outer', properties: { order: { before: 'a', total: 7 }, after: 'b' } },
    ]);
  });

  it('is written when a getter changes the format meanwhile', async () => {
    const { writer, log, lines } = fileWriter();
    log.info('kept', {
      get a() {
        writer.configure((options) => Object.assign(options.listeners.file, { format: 'message' }));
        return 1;
      },
    });
    expect(await lines()).toEqual(['kept']);
  });

  it('may be larger than the buffer, if the limits allow', async () => {
    const { log, lines } = fileWriter({ limits: { stringSize: '16MB', entrySize: '64MB' } });
    const properties = { before: 1, text: 'é"\0'.repeat(1_000_000), after: 2 };
    log.info('first');
    log.info('large', properties);
    log.info('last');
    const entries = (await lines()).map((line) => JSON.parse(line));
    expect(entries).toMatchObject([{ message: 'first' }, { properties }, { message: 'last' }]);
  });

  it('is masked by keys that never repeat, also once there are too many to remember', async () => {
    const { log, lines } = fileWriter();
    for (let index = 0; index < 6000; index++)
      log.info('m', {
        [`id${index}`]: index,
        [`${index}Token`]: 'hush',
        [`/?jwt=hush${index}`]: 1,
      });
    const written = await lines();
    expect(written.filter((line) => line.includes('hush'))).toEqual([]);
    expect(JSON.parse(written[5999]).properties).toMatchObject({ id5999: 5999 });
  });
});

it('gives an entry the same id in each store, and none in a file', async () => {
  const folder = tempFolder();
  const [a, b, path] = ['a', 'b', 'app.log'].map((name) => join(folder, name));
  const writer = createLogWriter({
    listeners: {
      a: { type: 'store', path: a },
      b: { type: 'store', path: b },
      file: { type: 'file', path },
    },
  });
  writer.info('first é', { n: 1 });
  writer.info('second');
  await writer.close();
  const [inA, inB] = [a, b].map((store) => {
    const segment = readdirSync(store).find((name) => name.endsWith('.jsonl'))!;
    return linesOf(readFileSync(join(store, segment), 'utf8'));
  });
  const ids = inA.map((line) => JSON.parse(line).id);
  const lines = linesOf(readFileSync(path, 'utf8'));
  expect(new Set(ids).size).toBe(2);
  expect(inA).toEqual(lines.map((line, index) => `${line.slice(0, -1)},"id":"${ids[index]}"}`));
  expect(inB).toEqual(inA);
});

it('keeps no large text alive, in an entry or in a cache', async () => {
  const path = program(`
    import { createLogWriter } from './lib/config/create-log-writer.js';
    const kept = [];
    const writer = createLogWriter({
      listeners: { rare: { level: 'warn', use: { write: (entry) => void kept.push(entry) } } },
    });
    const memory = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().external);
    const round = () => {
      for (let index = 0; index < 2000; index++) {
        const text = Buffer.alloc(100_000, 'text ' + kept.length).toString();
        writer.info(text.slice(0, 40 + (index % 100)), { text, ['key' + kept.length]: 1 });
        writer.warn('kept é', { index });
      }
      return memory();
    };
    const before = memory();
    round();
    console.log(Math.round((round() - before) / 4000), kept.length);
  `);
  const env = { ...process.env, NODE_OPTIONS: '--expose-gc' };
  const { stdout, stderr } = await run(path, [], { env });
  const [bytesEach, count] = stdout.split(' ').map(Number);
  expect([stderr, count]).toEqual(['', 4000]);
  expect(bytesEach).toBeLessThan(2000);
});
