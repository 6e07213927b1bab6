import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAX_LINE_SIZE } from '../../lib/cli/input/lines/line-splitter.js';
import { ACTIVITY, TIME } from '../formatters/entries.js';
import { root } from '../support/child.js';
import { until } from '../support/until.js';
import { file, line, logwright, messagesOf, startCommand } from './logwright.js';
import { contentsOf, cri, dockerFile, journalJson, pieces, readAll, STAMP } from './wrapping.js';

const TOOLS = join(root, 'test/fixtures/tools');
const WRITTEN = ['one', 'two } "é" {', 'three'];

const json = (message: string) => line(message).trimEnd();
const read = (input: string | Buffer) => contentsOf(readAll(input).records);
const pm2 = (message: string, id = 0) =>
  `${JSON.stringify({ message, timestamp: STAMP, type: 'out', process_id: id, app_name: 'shop' })}\n`;

describe('a line behind a prefix', () => {
  it.each([
    ['docker logs -t', `${STAMP} `],
    ['docker logs -t --details', `${STAMP} env=prod,tag=a%2Fb `],
    ['docker logs -t --details, with no details', `${STAMP}  `],
    ['compose', 'stock-1  | '],
    ['compose, in colour and with times', `\x1b[36mstock-1  | \x1b[0m${STAMP} `],
    ['the first compose', '\x1b[33mshop_stock_1  |\x1b[0m '],
    ['docker service logs -t', `${STAMP} stock.1.k2j4h5@node-2    | `],
    ['kubectl --prefix --timestamps', '[pod/stock-7d9c-x2/app] 2026-03-01T15:05:09.04+01:00 '],
    ['CRI', `${STAMP} stderr F `],
    ['CRI with more tags', `${STAMP} stdout F:x `],
    ['journalctl in French', 'févr. 01 14:05:09 web-1 node[812]: '],
    ['journalctl, from a container', 'Mar 01 14:05:09 web-1 3f2a9c1d77e0[812]: '],
    ['pm2, with a space in the name', '12|my shop  | '],
    [
      'pm2 inside compose, under systemd',
      `Mar 01 14:05:09 h docker[1]: shop-1 | 0|shop | ${STAMP}: `,
    ],
  ])('is read from %s, and other text keeps the prefix', (_, prefix) => {
    const { records, warnings } = readAll(`${prefix}${json('né')}\n${prefix}listening\n`);
    // eslint-disable-next-line no-control-regex -- colour codes
    const plain = prefix.replace(/\x1b\[\d+m/g, '');
    expect([contentsOf(records), warnings]).toEqual([['né', { text: `${plain}listening` }], []]);
    expect(records[0]?.time).toBe(TIME);
  });

  it('is read with colour codes inside it, as from jq -C and grep', () => {
    const coloured = json('found').replace('found', '\x1b[01;31m\x1b[Kfound\x1b[m\x1b[K');
    expect(read(`\x1b[1;39m${coloured}\x1b[0m`)).toEqual(['found']);
  });

  it.each(['could not send ', `${STAMP} WARN the body was `, 'body: '])(
    'stays text after the words %j',
    (words) => {
      expect(read(words + json('quoted'))).toEqual([{ text: words + json('quoted') }]);
    },
  );

  it('loses the times that docker logs -t puts inside a long line', () => {
    const message = `é ${STAMP} `.repeat(2000);
    const parts = pieces(line(message), 16_384).flatMap((each) => [Buffer.from(`${STAMP} `), each]);
    expect(read(Buffer.concat([Buffer.from('shop-1  | '), ...parts]))).toEqual([message]);
  });

  it.each(['0|shop   | ', 'Mar 01 14:05:09 web-1 shop[812]: '])(
    'is joined when it was cut without a mark, behind %j',
    (prefix) => {
      const message = 'é x | '.repeat(20_000);
      const other = Buffer.from(`\n1|stock  | ${line('between')}`);
      const parts = pieces(json(message), 49_152).flatMap((each) => [
        Buffer.from(prefix),
        each,
        other,
      ]);
      expect(read(Buffer.concat(parts))).toEqual(['between', 'between', message, 'between']);
    },
  );

  it('is not swallowed by a torn line before it', () => {
    const torn = json('torn').slice(0, 70);
    const long = 'x'.repeat(20_000);
    const lines = [torn, json('a'), torn, json(long), torn, 'text', torn];
    const text = { text: `shop-1 | ${torn}` };
    expect(read(lines.map((each) => `shop-1 | ${each}\n`).join(''))).toEqual([
      ...[text, 'a', text, long, text, { text: 'shop-1 | text' }, text],
    ]);
  });
});

describe('the output of the real tools', () => {
  const named = (start: string) => readdirSync(TOOLS).filter((name) => name.startsWith(start));

  it.each(named('journalctl').filter((name) => !name.includes('unprintable')))(
    'is read from %s',
    (name) => {
      const { records, warnings } = readAll(readFileSync(join(TOOLS, name)));
      expect([contentsOf(records), warnings]).toEqual([
        [...WRITTEN, { text: expect.stringMatching(/plain text$/) }],
        [],
      ]);
    },
  );

  it.each(named('pm2'))('is read from %s', (name) => {
    const { records, warnings } = readAll(readFileSync(join(TOOLS, name)));
    const contents = contentsOf(records);
    expect(contents.filter((each) => typeof each === 'string').sort()).toEqual(
      WRITTEN.flatMap((message) => Array<string>(5).fill(message)).sort(),
    );
    expect(contents.filter((each) => JSON.stringify(each).includes('plain text'))).toHaveLength(5);
    expect(warnings).toEqual([]);
  });

  it('is read where journalctl lists bytes, with advice where it leaves a message out', () => {
    const { records, warnings } = readAll(
      readFileSync(join(TOOLS, 'journalctl-json-unprintable.txt')),
    );
    expect(contentsOf(records)).toEqual([{ text: expect.any(String) }, 'del\x7f', 'c']);
    expect(warnings).toEqual([expect.stringContaining('--all')]);
    expect(readAll('Mar 01 14:05:09 web-1 shop[812]: [91B blob data]').warnings).toEqual(warnings);
  });
});

describe('a line in a wrapper', () => {
  const messages = fc.array(fc.string({ unit: 'grapheme', maxLength: 40 }), { maxLength: 4 });

  it.each([
    ['CRI', cri],
    ['journalctl -o json', journalJson],
  ])('is joined from the pieces of %s, wherever they end and however streams mix', (_, wrap) => {
    const sizes = fc.integer({ min: 1, max: 200 });
    const turns = fc.infiniteStream(fc.boolean());
    const property = fc.property(messages, messages, sizes, turns, (out, err, size, turn) => {
      const [left = [], right = []] = [out, err].map((all, index) =>
        all.flatMap((each) => wrap(json(`${index}${each}`), index ? 'stderr' : 'stdout', size)),
      );
      const mixed: Buffer[] = [];
      while (left.length + right.length > 0) {
        mixed.push(...(turn.next().value ? left : right).splice(0, 1));
      }
      const found = read(Buffer.concat(mixed)) as string[];
      expect(found.toSorted((a, b) => Number(a[0]) - Number(b[0]))).toEqual([
        ...out.map((each) => `0${each}`),
        ...err.map((each) => `1${each}`),
      ]);
    });
    fc.assert(property, { seed: 13, numRuns: 200 });
  });

  it("is joined from Docker's pieces of 16 KiB, around the other stream's lines", () => {
    const message = '<a> & '.repeat(7000);
    const [first, ...rest] = dockerFile(json(message), 'stdout');
    const input = [
      first!,
      ...dockerFile(json('err'), 'stderr'),
      ...rest,
      ...dockerFile('hi', 'stdout'),
    ];
    expect(rest).toHaveLength(2);
    expect(read(Buffer.concat(input))).toEqual(['err', message, { text: 'hi' }]);
  });

  it("is joined from the pieces of Docker's journald driver", () => {
    const piece = (MESSAGE: string, isLast: boolean) =>
      JSON.stringify({
        __REALTIME_TIMESTAMP: '1772373909042000',
        CONTAINER_ID: '3f2a9c1d77e0',
        CONTAINER_PARTIAL_LAST: String(isLast),
        CONTAINER_PARTIAL_MESSAGE: isLast ? undefined : 'true',
        MESSAGE,
      });
    const whole = json('whole');
    expect(read(`${piece(whole.slice(0, 9), false)}\n${piece(whole.slice(9), true)}`)).toEqual([
      'whole',
    ]);
  });

  it('is read when a shipper has taken its line break off', () => {
    const wrap = (log: string) => `${JSON.stringify({ log, stream: 'stdout' })}\n`;
    expect(read(wrap('hi') + wrap(json('a')) + wrap(json('b')))).toEqual([
      { text: 'hi' },
      'a',
      'b',
    ]);
  });

  it.each([
    ['pm2 logs --json', ''],
    ["pm2's log_type", '\n'],
  ])('is found in the chunks of %s, wherever one ends', (_, lineBreak) => {
    const written = ['a {', '}{', '{"b":1}{"c":[{"d":2}]}'];
    const properties = { list: [{ level: 'info' }, {}], in: { a: 1 } };
    const text = written
      .map((each) => line(each, 0, { properties }).trimEnd() + lineBreak)
      .join('');
    for (let cut = 0; cut < text.length; cut++) {
      const input = pm2(text.slice(0, cut)) + pm2(json('other'), 1) + pm2(text.slice(cut));
      expect([cut, read(input).filter((each) => each !== 'other')]).toEqual([cut, written]);
    }
  });

  it('is told from the text that pm2 has run together with it', () => {
    expect(read(pm2(`starting${json('a')}ready${json('b')}done`))).toEqual([
      ...[{ text: 'starting' }, 'a', { text: 'ready' }, 'b', { text: 'done' }],
    ]);
  });

  it('is read through wrappers inside each other', () => {
    const inner = `0|shop | ${pm2(line('deep'))}`.trimEnd();
    const [docker] = dockerFile(inner, 'stdout');
    expect(read(Buffer.concat(cri(String(docker).trimEnd(), 'stdout', 50)))).toEqual(['deep']);
  });

  it('is shown as far as it goes if the input ends before its last piece', () => {
    expect(read(`${STAMP} stdout P {"time":\n${STAMP} stderr P ${json('whole')}\n`)).toEqual([
      { text: `${STAMP} stdout P {"time":` },
      'whole',
    ]);
  });

  it('is passed on as text when too many pieces wait, and none is lost', () => {
    const piece = `${STAMP} stdout P ${'x'.repeat(1024 * 1024)}\n`;
    const texts = readAll(piece.repeat(20)).records.map((each) =>
      'text' in each ? each.text : '',
    );
    expect(Math.max(...texts.map((text) => text.length))).toBeLessThan(MAX_LINE_SIZE * 1.2);
    expect(texts.join('').replace(/[^x]/g, '')).toHaveLength(20 * 1024 * 1024);
    const streams = Array.from({ length: 1000 }, (_, n) => `app-${n} | {"a":\n`);
    expect(read(streams.join(''))).toHaveLength(1000);
  });
});

describe('the commands', () => {
  it('trace an activity through the logs of several tools', async () => {
    const inside = (message: string) => line(message, 0, { activityId: ACTIVITY }).trimEnd();
    const paths = [
      file(`stock-1  | ${inside('from compose')}\n`),
      file(Buffer.concat(cri(inside('from CRI'), 'stdout', 7))),
      file(Buffer.concat(dockerFile(inside('from Docker'), 'stdout'))),
    ];
    const { stdout, stderr } = await logwright(['trace', ACTIVITY, ...paths]);
    expect([stdout.match(/from \w+/g), stderr]).toEqual([
      ['from compose', 'from CRI', 'from Docker'],
      '',
    ]);
  });

  it('wait for the last piece of a line when they follow', async () => {
    const [first, ...rest] = cri(json('second'), 'stdout', 50);
    const path = file(Buffer.concat([Buffer.from(line('first')), first!]));
    const { child, output, ended } = startCommand(['show', '--follow', '--json', path]);
    await until(() => output.stdout);
    appendFileSync(path, Buffer.concat(rest));
    await until(() => output.stdout.includes('second'));
    child.kill();
    expect(messagesOf((await ended).stdout)).toEqual(['first', 'second']);
  });
});
