import { describe, expect, it } from '@jest/globals';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { RecentIds, REMEMBERED_IDS } from '../../lib/cli/input/input.js';
import { jsonLineWithId } from '../../lib/core/entry/json-line.js';
import { ACTIVITY, entry, TIME } from '../formatters/entries.js';
import { tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';
import { file, line, logwright, messagesOf, startCommand } from './logwright.js';

const traced = line('a', 0, { activityId: ACTIVITY });

describe('an input with no entry', () => {
  it.each([
    [['show']],
    [['show', '--level', 'info']],
    [['trace', ACTIVITY]],
    [['show', '-f']],
    [['view']],
  ])('is named by %j, beside inputs that have entries', async (args) => {
    const [text, empty] = [file('one\ntwo\n'), file('')];
    const other = file(line('b', 0, { level: 'debug' }).repeat(3));
    const { child, output, ended } = startCommand([...args, file(traced), text, empty, other]);
    await until(
      () => output.stdout && output.stderr.includes(empty) && output.stderr.includes(text),
    );
    child.kill();
    const { stderr } = await ended;
    expect(stderr).toContain(`${text}: there is no entry in its 2 lines`);
    expect(stderr).toContain(`${empty}: it is empty`);
    expect(stderr).not.toContain(other);
  });

  it('gets advice if it is one JSON list', async () => {
    const { stderr } = await logwright(['show', '--json'], `[${traced.trim()}]`);
    expect(stderr).toMatch(/standard input: there is no entry .* jq -c '\.\[\]'/);
  });

  it('is named once among the many files of a folder', async () => {
    const folder = tempFolder();
    for (let n = 0; n < 10; n++) file(line('a', n), `${n}.log`, folder);
    const path = file('text\n', 'stock.log', folder);
    expect((await logwright(['show', folder])).stderr.split('\n')).toEqual([
      expect.stringContaining(`${path}: there is no entry in its 1 line;`),
      '',
    ]);
  });

  it('is named while it is still open, if it is a pipe', async () => {
    const { child, output, ended } = startCommand(['show', '--level', 'error']);
    child.stdin?.write('text\n'.repeat(1000));
    await until(() => output.stderr);
    child.stdin?.end();
    expect((await ended).stderr).toContain(
      'standard input: there is no entry in its 1,000 lines so far',
    );
  });

  it('is named if it is a followed folder', async () => {
    const folder = tempFolder();
    const { child, output } = startCommand(['show', '-f', folder]);
    await until(() => output.stderr);
    child.kill();
    expect(output.stderr).toBe(`logwright: ${folder}: it holds no log so far\n`);
  });
});

describe('a folder', () => {
  it('has its other logs named, unless they are inputs too', async () => {
    const folder = tempFolder();
    mkdirSync(join(folder, 'stock'));
    mkdirSync(join(folder, 'empty'));
    file(line('sub'), 'app.log', join(folder, 'stock'));
    file(line('rotated'), '0.log.20260301-140509', folder);
    file(gzipSync(line('packed')), 'old.gz', folder);
    file(line('other'), 'mail.json', folder);
    file('{"name":"shop"}', 'package.json', folder);
    const named = file(line('named', 1), 'named.txt', folder);
    const { stdout, stderr } = await logwright(['show', '--json', folder, named]);
    expect(messagesOf(stdout)).toEqual(['rotated', 'named']);
    expect(stderr).toContain(`${folder}: left out mail.json, old.gz, stock;`);
  });
});

describe('trace', () => {
  it('tells of lines that hold the id but are not entries', async () => {
    const input = `shop-1  | ${traced}stock-1 | 14:05:09.042 INFO 4bf92f35 Stock reserved\ndb-1 | ready\n`;
    expect((await logwright(['trace', ACTIVITY], input)).stderr).toBe(
      'logwright: left out 1 line that is not an entry but holds the id\n',
    );
  });
});

describe('an entry that was delivered twice', () => {
  const withId = (message: string, id: string, time = TIME) =>
    `${jsonLineWithId(entry({ message, id, time, activityId: ACTIVITY }))}\n`;
  const batch = withId('first', 'x-1') + withId('second', 'x-2');
  const rest =
    withId('same id', 'x-1', TIME + 1) + line('no id', 2, { activityId: ACTIVITY }).repeat(2);
  const paths = () => [file(batch + batch + rest), file(batch)];
  const expected = ['first', 'second', 'same id', 'no id', 'no id'];

  it.each([[['show']], [['trace', ACTIVITY]]])('is printed once by %j', async (args) => {
    const { stdout } = await logwright([...args, ...paths()]);
    expect(stdout.match(/first|second|\w+ id/g)).toEqual(expected);
  });

  it('is served once by view', async () => {
    const { child, output } = startCommand(['view', ...paths()]);
    await until(() => output.stdout.endsWith('\n'));
    const answer = await fetch(`${output.stdout.trim()}api/entries`);
    const { entries } = (await answer.json()) as { entries: { message: string }[] };
    child.kill();
    expect(entries.map(({ message }) => message)).toEqual(expected);
  });

  it('is known for a bounded number of entries', () => {
    const ids = new RecentIds();
    const isRepeat = (n: number) => ids.isRepeat(entry({ id: `id-${n}` }));
    const count = 3 * REMEMBERED_IDS + 1;
    expect(Array.from({ length: count }, (_, n) => isRepeat(n))).not.toContain(true);
    expect([isRepeat(count - REMEMBERED_IDS), isRepeat(0)]).toEqual([true, false]);
  });
});
