import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { FollowedFile } from '../../lib/cli/input/follow/followed-file.js';
import { FollowedFolder } from '../../lib/cli/input/follow/followed-folder.js';
import { LineSplitter, MAX_LINE_SIZE } from '../../lib/cli/input/lines/line-splitter.js';
import { mergeByTime } from '../../lib/cli/input/merge.js';
import { type LogRecord, recordReader } from '../../lib/cli/input/records/record.js';
import type { InputSource } from '../../lib/cli/input/sources.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { LEVELS } from '../../lib/core/entry/levels.js';
import { ecsLine } from '../../lib/formatters/presets/ecs.js';
import { gcpFormat } from '../../lib/formatters/presets/gcp.js';
import { pinoLine } from '../../lib/formatters/presets/pino.js';
import { prettyFormat } from '../../lib/formatters/pretty/pretty.js';
import { segmentPath } from '../../lib/store/segment-files.js';
import { closing, entry, TIME, UNSAFE } from '../formatters/entries.js';
import { tempFolder } from '../support/temp.js';

function read(lines: string[]) {
  const warnings: string[] = [];
  return { records: recordReader((warning) => warnings.push(warning))(lines), warnings };
}

function split(bytes: Buffer, chunkSize: number) {
  const splitter = new LineSplitter();
  const lines: string[] = [];
  for (let at = 0; at < bytes.length; at += chunkSize) {
    lines.push(...splitter.push(bytes.subarray(at, at + chunkSize)));
  }
  return [...lines, ...splitter.end()];
}

describe('reading lines', () => {
  const lines = ['né à Paris', '😀 戳'].map((message) => jsonLine(entry({ message })));
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  it.each([
    ['UTF-8 with a mark on each line', Buffer.from(`\ufeff${lines.join('\n\ufeff')}\n`)],
    ['CRLF and blank lines', Buffer.from(`${lines.join('\r\n\r\n')}\r\n`)],
    ['CR', Buffer.from(lines.join('\r'))],
    ['UTF-16 from PowerShell', utf16(`\ufeff${lines.join('\r\n')}\r\n`)],
    ['UTF-16 with no mark', utf16(lines.join('\n'))],
    ['big-endian UTF-16', utf16(`\ufeff${lines.join('\n')}`).swap16()],
    ['indented lines that end in commas', Buffer.from(`  ${lines.join(',\n  ')}`)],
  ])('understands %s, wherever the chunks end', (_, bytes) => {
    for (const chunkSize of [1, 3, 1000]) {
      const { records, warnings } = read(split(bytes, chunkSize));
      expect([records.map((record) => record.entry && jsonLine(record.entry)), warnings]).toEqual([
        lines,
        [],
      ]);
    }
  });

  it('warns once of text in a legacy code page', () => {
    const { records, warnings } = read(split(Buffer.from(`${lines[0]}\n`.repeat(2), 'latin1'), 99));
    expect(records[0]?.entry?.message).toBe('n\ufffd \ufffd Paris');
    expect(warnings).toEqual([expect.stringContaining('not UTF-8')]);
  });

  it('keeps only the start of an endless line, and goes on after it', () => {
    const bytes = Buffer.concat([Buffer.alloc(MAX_LINE_SIZE * 3, 'x'), Buffer.from('\nnext')]);
    expect(split(bytes, 4096)).toEqual([expect.stringMatching(/^x{1024} \[the rest/), 'next']);
  });
});

describe('reading entries', () => {
  it('takes a time with a space in it, or an offset with no colon', () => {
    const line = jsonLine(entry()).replace('T14:05:09.042Z', ' 15:05:09.042+0100');
    expect(read([line]).records[0]?.time).toBe(TIME);
  });

  it('says why a line that is nearly an entry is not one', () => {
    const line = jsonLine(entry()).replace('}', ',"pid":"42"}');
    expect(read(['{"other":"tool"}', line, line])).toEqual({
      records: ['{"other":"tool"}', line, line].map((text) => ({ time: -Infinity, text })),
      warnings: [expect.stringContaining('"pid" must be a whole number')],
    });
  });

  it('leaves as text an entry that nests too deeply to print', () => {
    const deep = `${'['.repeat(100_000)}${']'.repeat(100_000)}`;
    const line = jsonLine(entry()).replace('}', `,"properties":{"a":${deep}}}`);
    expect(read([line]).records[0]?.entry).toBeUndefined();
  });

  it.each([
    ['pino', pinoLine],
    ['ecs', ecsLine],
    ['gcp', gcpFormat('acme')],
  ])('reads back the %s preset', (_, format) => {
    const error = { name: 'TypeError', message: 'no', stack: 'TypeError: no\n    at f (f.js:1)' };
    const fields = {
      error,
      service: 'shop',
      host: 'web-1',
      pid: 4,
      eventId: 'E1',
      parentSpanId: 'a'.repeat(16),
    };
    const entries = [
      closing({ level: 'gold', error: 'none' }, { ...fields, categories: ['Http', 'Audit'] }),
      ...LEVELS.slice(1).map((level) => entry({ level })),
    ];
    const { records } = read(entries.map(format));
    expect(records.map((record) => ({ ...record.entry, id: 'id-1' }))).toEqual(entries);
  });

  it('gives text, or an entry that prints safely, for any JSON under the keys that it knows', () => {
    const keys = [
      'time',
      'level',
      'message',
      'msg',
      'categories',
      'properties',
      'error',
      'err',
      'severity',
      'log.level',
      'kind',
      'durationMs',
      'title',
    ];
    const error = fc.record({
      name: fc.string(),
      message: fc.string(),
      cause: fc.jsonValue(),
      errors: fc.jsonValue(),
    });
    const changes = fc.dictionary(
      fc.constantFrom(...keys),
      fc.oneof(fc.jsonValue({ stringUnit: 'binary-ascii' }), error),
      { maxKeys: 2 },
    );
    const pretty = prettyFormat();
    const property = fc.property(changes, (change) => {
      const { records } = read([JSON.stringify({ ...closing(), ...change })]);
      expect(records).toHaveLength(1);
      if (records[0]?.entry) expect(pretty(records[0].entry)).not.toMatch(UNSAFE);
    });
    fc.assert(property, { seed: 5, numRuns: 1000 });
  });
});

describe('merging', () => {
  function input(times: number[], name: number, open = { now: 0, most: 0 }) {
    const records = times.map((time) => ({ time, text: `${name}` }));
    async function* batches() {
      open.most = Math.max(open.most, ++open.now);
      for (let at = 0; at < records.length; at += 2) yield* [records.slice(at, at + 2), []];
      open.now--;
    }
    return { records, from: times[0] ?? -Infinity, open: batches };
  }
  async function merged(inputs: ReturnType<typeof input>[]) {
    const all: LogRecord[] = [];
    for await (const batch of mergeByTime(inputs)) all.push(...batch);
    return all;
  }

  it('agrees with a stable sort', async () => {
    const lists = fc.array(
      fc.array(fc.nat(9)).map((times) => times.toSorted()),
      { maxLength: 5 },
    );
    const property = fc.asyncProperty(lists, async (all) => {
      const inputs = all.map((times, name) => input(times, name));
      expect(await merged(inputs)).toEqual(
        inputs.flatMap((each) => each.records).sort((a, b) => a.time - b.time),
      );
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it('has one of a thousand successive archives open at a time', async () => {
    const open = { now: 0, most: 0 };
    const inputs = Array.from({ length: 1000 }, (_, n) => input([2 * n, 2 * n + 1], n, open));
    expect(await merged(inputs.reverse())).toHaveLength(2000);
    expect(open.most).toBe(1);
  });
});

describe('a followed file', () => {
  it('goes on after each way in which a file is replaced', async () => {
    const folder = tempFolder();
    const path = `${folder}/app.log`;
    writeFileSync(path, 'one\n');
    const followed = new FollowedFile(path);
    async function news() {
      const lines = [];
      for await (const batch of followed.read()) lines.push(...batch);
      return lines.filter(Boolean);
    }
    expect(await news()).toEqual(['one']);

    writeFileSync(path, 'truncated, and longer than before\n');
    expect(await news()).toEqual(['truncated, and longer than before']);

    renameSync(path, `${path}.1`);
    appendFileSync(`${path}.1`, 'late\n');
    expect(await news()).toEqual(['late']);
    writeFileSync(path, 'rotated\n');
    expect(await news()).toEqual(['rotated']);

    rmSync(path);
    writeFileSync(`${folder}/app.2026-03-01.10.log`, 'tenth\n');
    writeFileSync(`${folder}/app.2026-03-01.9.log`, 'ninth\n');
    writeFileSync(path, 'live\n');
    expect(await news()).toEqual(['ninth', 'tenth', 'live']);
    expect(await news()).toEqual([]);
    followed.close();
  });
});

describe('a followed folder', () => {
  it('finds each log once, under whatever names it goes on to have', () => {
    const folder = tempFolder();
    const followed = new FollowedFolder(folder, { follow: true });
    const found: InputSource[] = [];
    function look(...created: string[]) {
      for (const name of created) writeFileSync(`${folder}/${name}`, 'text\n');
      const sources = followed.scan();
      found.push(...sources);
      return sources.map(({ name, kind }) => `${basename(name)} ${kind}`);
    }
    expect(look()).toEqual([]);
    expect(look('a.log', 'a.2026-03-01.1.log', 'a.2026-03-01.1.log.gz', 'notes.txt')).toEqual([
      'a.2026-03-01.1.log again',
      'a.log growing',
    ]);
    expect(look('a.2026-03-01.2.log', 'a.log.1', 'a.log.2.gz')).toEqual([]);
    renameSync(`${folder}/a.log`, `${folder}/a-old.log`);
    expect(look()).toEqual([]);
    expect(look('a.log', 'b.2026-03-01.1.log')).toEqual(['b.2026-03-01.1.log growing']);
    for (const source of found) source.close?.();
  });

  it('becomes a store once a first segment appears', () => {
    const folder = tempFolder();
    const followed = new FollowedFolder(folder, { follow: true });
    expect(followed.scan()).toEqual([]);
    writeFileSync(segmentPath(folder, 0), '');
    expect(followed.scan()).toMatchObject([{ name: folder, kind: 'growing' }]);
    expect(followed.scan()).toEqual([]);
  });
});
