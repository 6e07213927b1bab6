import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { encodeRaw } from '../../lib/cli/input/lines/raw-text.js';
import { selectionOf, type SelectionOptions } from '../../lib/cli/selection/selection.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { LEVELS } from '../../lib/core/entry/levels.js';
import { errorText } from '../../lib/formatters/error-text.js';
import { ecsLine } from '../../lib/formatters/presets/ecs.js';
import { gcpFormat } from '../../lib/formatters/presets/gcp.js';
import { pinoLine } from '../../lib/formatters/presets/pino.js';
import { ACTIVITY, entry, TIME } from '../formatters/entries.js';
import { until } from '../support/until.js';
import { file, line, logwright, messagesOf, startCommand } from './logwright.js';
import { cri, dockerFile, readAll } from './wrapping.js';

const iso = (time: number) => new Date(time).toISOString();

const FORMATS: Record<string, (entry: LogEntry) => string> = {
  json: jsonLine,
  pino: pinoLine,
  ecs: ecsLine,
  gcp: gcpFormat('acme'),
  winston: ({ level, message, time, categories, properties, error }) =>
    JSON.stringify({
      context: categories[0],
      level,
      message,
      ...properties,
      stack: error?.stack,
      timestamp: iso(time),
    }),
  nest: ({ level, message, time, categories, properties }) =>
    JSON.stringify({ level, timestamp: time, message, context: categories[0], params: properties }),
};

const OTHER = `0${ACTIVITY.slice(1)}`;
const WORDS = [
  'kilo',
  'Kilo',
  '\u212ailo',
  'İs',
  'a/b',
  'a"b',
  'x\ny',
  '\x7foo',
  '\u2028abc',
  'né',
  '}',
];
const times = fc
  .constantFrom(0, 1, -1, 958, -42, -43, 60_000, 86_400_000, -86_400_000)
  .map((by) => TIME + by);
const word = fc.constantFrom(...WORDS);

const entries = fc
  .record(
    {
      time: times,
      level: fc.constantFrom(...LEVELS),
      message: word,
      categories: fc.array(word, { maxLength: 2 }),
      activityId: fc.constantFrom(ACTIVITY, OTHER),
      properties: fc.dictionary(
        fc.constantFrom('n', 'level', 'time', 'kilo', 'audit'),
        fc.oneof(
          word,
          fc.constantFrom(1042, true, null, 'error', [[1042]], { a: '\x7foo', level: 'fatal' }),
        ),
        { maxKeys: 2 },
      ),
      error: fc.constantFrom(undefined, undefined, {
        name: 'E',
        message: 'no',
        stack: 'no',
        cause: { name: 'F', message: 'why' },
      }),
    },
    { requiredKeys: ['time', 'level', 'message', 'categories'] },
  )
  .map((fields) => entry(fields));

const append = (member: string) => (json: string) => `${json.slice(0, -1)},${member}}`;

/** Other spellings of a line, and damage to it. */
const CHANGES: ((json: string) => string)[] = [
  ...['"level":"error"', '"level":50', '"l\\u0065vel":"fatal"', '"audit":true'].map(append),
  ...[`"time":${TIME}`, `"timestamp":"${iso(TIME)}"`, '"severity":"ERROR"', '"pid":"42"'].map(
    append,
  ),
  ...['1.042e3', '1041.99999999999999999', '1e999', '0.0000001'].map((n) =>
    append(`"properties":{"n":${n}}`),
  ),
  append(`"log":${JSON.stringify(line('kilo', 0, { level: 'fatal' }))},"stream":"stdout"`),
  (json) => json.replace(/kilo/gi, '\\u006bilo').replace('4bf9', '\\u0034bf9'),
  (json) => json.replace(/kilo/gi, 'ki\x1b[1mlo'),
  (json) => json.replaceAll('a/b', 'a\\/b'),
  (json) => json.replace('2026-03-01T', '2026-02-29T'),
  (json) => json.replace(/2026-03-01T14(.{10})Z/, '2026-03-01T15$1+01:00'),
  (json) => json.replace(/"(warn|info|error)"/, (level) => level.toUpperCase()),
  (json) => json.replaceAll('":', '": '),
  (json) => json.slice(0, -9),
  (json) => json.slice(0, 70) + json,
  (json) => json + json,
  (json) => `shop-1 | ${json}`,
  (json) => `shop-1 | ${append('"pid":"42"')(json)}`,
  (json) => Buffer.concat(dockerFile(json, 'stdout')).toString(),
  (json) => Buffer.concat(cri(json, 'stdout', 1000)).toString(),
];

const lines = fc
  .tuple(
    entries,
    fc.constantFrom(...Object.values(FORMATS)),
    fc.option(fc.constantFrom(...CHANGES), { freq: 2 }),
  )
  .map(([each, format, change]) => (change ? change(format(each)) : format(each)));

const GREPS = [
  ...[
    'kilo',
    'KILO',
    'n=1042',
    '1042$',
    'a/b',
    'a"b',
    'foo',
    '2028',
    'caused by',
    'Error: no',
    'null',
  ],
  ...['1e-7', 'kilos?', 'kilox*', 'zebra|kilo', 'k.lo', 'x\\sy', '(k)ilo', 'shop-1', 'né', 'zebra'],
];
const options: fc.Arbitrary<SelectionOptions> = fc
  .array(
    fc.oneof(
      fc.record({ level: fc.constantFrom(...LEVELS) }),
      fc.record({ since: times.map(iso) }),
      fc.record({ until: times.map(iso) }),
      fc.record({
        category: fc.constantFrom(['kilo'], ['K*o'], ['a/b,zebra'], ['i*'], ['*'], ['né']),
      }),
      fc.record({ activity: fc.constantFrom('4bf', ACTIVITY, OTHER) }),
      { arbitrary: fc.record({ grep: fc.constantFrom(...GREPS) }), weight: 3 },
    ),
    { minLength: 1, maxLength: 2 },
  )
  .map((parts) => Object.assign({}, ...parts) as SelectionOptions)
  .filter(({ since = '', until = 'z' }) => since <= until);

describe('the prefilter of filtered reads', () => {
  it('knows every word that the printing of an error adds', () => {
    const stack = `E: no${'\n    at f (f.js)'.repeat(4)}`;
    const inner = { name: 'E', message: 'no', stack };
    const error = { ...inner, type: 't', cause: inner, errors: [inner] };
    const bare = '{"level":"info","timestamp":1772373909042,"message":"","stack":"no"}';
    for (const json of [jsonLine(entry({ error })), pinoLine(entry({ error })), bare]) {
      const printed = errorText(readAll(json).records[0]!.entry!.error!);
      for (const grep of printed.match(/\w+/g)!) {
        expect([grep, selectionOf({ grep }).canSkip?.(json, '')]).toEqual([grep, false]);
      }
    }
  });

  it('never hides a line that the full parse shows', () => {
    const input = line('first') + fc.sample(lines, { seed: 13, numRuns: 2000 }).join('\n');
    const all = readAll(input).records;
    let spared = 0;
    for (const chosen of fc.sample(options, { seed: 14, numRuns: 150 })) {
      const selection = selectionOf(chosen);
      const shown = (records: typeof all) =>
        records
          .filter((each) =>
            each.entry ? selection.matchesEntry(each.entry) : selection.matchesText(each.text),
          )
          .map((each) => (each.entry ? jsonLine(each.entry) : each.text))
          .join('\n');
      const { records } = readAll(input, selection.canSkip);
      expect([chosen, shown(records)]).toEqual([chosen, shown(all)]);
      spared += all.length - records.length;
    }
    expect(spared).toBeGreaterThan(150 * 200);
  }, 120_000);

  it.each(Object.keys(FORMATS))('skips an ordinary line of %s for each filter', (name) => {
    const json = FORMATS[name]!(
      entry({ message: 'né "à" Paris', properties: { a: [{ b: 1.5 }] } }),
    );
    for (const chosen of [
      { level: 'warn' },
      { since: iso(TIME + 1) },
      { until: iso(TIME) },
      { category: ['Pay*'] },
      { activity: ACTIVITY },
      { grep: 'orderId=1042$' },
    ]) {
      expect([chosen, selectionOf(chosen).canSkip?.(encodeRaw(json), '')]).toEqual([chosen, true]);
    }
  });

  it('leaves torn lines to be counted', async () => {
    const info = line('info');
    const input =
      info +
      info.slice(0, 70) +
      line('error', 0, { level: 'error' }) +
      `${info.slice(0, -9)}\n${info}`;
    expect((await logwright(['show', '-l', 'error'], input)).stderr).toBe(
      'logwright: left out 2 lines that are not entries\nlogwright: no entry matches\n',
    );
  });

  it('keeps a line that is not an entry at the time of the skipped entry before it', async () => {
    const paths = [file(`${line('a')}${line('b', 9)}found text\n`), file(line('found entry', 5))];
    const { stdout } = await logwright(['show', '--grep', 'found', ...paths]);
    expect(stdout.match(/found \w+/g)).toEqual(['found entry', 'found text']);
  });

  it('does not hold a merge up for a pipe whose lines are all skipped', async () => {
    const path = file(line('early', 5, { level: 'error' }));
    const { child, output, ended } = startCommand(['show', '-l', 'error', '--json', path, '-']);
    child.stdin?.write(line('a') + line('b', 9));
    await until(() => output.stdout);
    child.stdin?.end();
    expect(messagesOf((await ended).stdout)).toEqual(['early']);
  });
});
