import { describe, expect, it } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import type { LoggingOptions } from '../../../lib/config/options/logging-options.js';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { jsonLine, jsonLineWithId } from '../../../lib/core/entry/json-line.js';
import { LogWriter } from '../../../lib/core/writer/log-writer.js';
import { program, run } from '../../support/child.js';
import { entryWith, FULL_ENTRY } from '../../support/numbered-entries.js';
import { linesOf, tempFolder } from '../../support/temp.js';

function writerWith(options: LoggingOptions, gate: object = {}) {
  const written: LogEntry[] = [];
  const use = { write: (entry: LogEntry) => void written.push(entry) };
  const listeners = { main: { use, ...gate }, ...options.listeners };
  return { writer: createLogWriter({ ...options, listeners }), written };
}

const spare = () => ({ write() {} });

const OFF_SOURCE = { level: 'off' as const, listeners: ['main'] };
const SOURCES_OFF = 'every source with a listener is switched off';

describe('ingest', () => {
  it.each<[string, LoggingOptions, object]>([
    ['logging is switched off', { enabled: false }, {}],
    ['the level is off', { level: 'off' }, {}],
    ['the level is off', { level: 'off', levels: { Health: 'off' } }, {}],
    ['the level is off', { levels: { '*': 'off' } }, {}],
    [SOURCES_OFF, { specialSources: { all: OFF_SOURCE } }, {}],
    [SOURCES_OFF, { sources: { Test: OFF_SOURCE }, specialSources: { unprocessed: [] } }, {}],
    ['every listener is switched off', {}, { enabled: false }],
    ['every listener is switched off', {}, { level: 'off' }],
    [
      'every listener is switched off',
      { listeners: { spare: spare() }, specialSources: { all: ['main'], errors: ['spare'] } },
      { enabled: false },
    ],
  ])('asks for the entries again when %s (%#)', async (reason, options, gate) => {
    const { writer } = writerWith(options, gate);
    await expect(writer.ingest([entryWith()])).rejects.toMatchObject({
      kind: 'retry',
      message: `Not delivered: ${reason}`,
    });
    await expect(writer.ingest([])).resolves.toBeUndefined();
  });

  it('asks for the entries again when there is no listener', async () => {
    await expect(createLogWriter({ listeners: {} }).ingest([entryWith()])).rejects.toMatchObject({
      kind: 'retry',
      message: 'Not delivered: there is no listener',
    });
  });

  it('asks for the entries again once the writer is closing', async () => {
    const { writer, written } = writerWith({});
    void writer.close();
    await expect(writer.ingest([entryWith()])).rejects.toMatchObject({ kind: 'retry' });
    expect(written).toEqual([]);
  });

  it.each<[string, LoggingOptions, object]>([
    ['the level', { level: 'error' }, {}],
    ["a category's level", { levels: { Test: 'off' } }, {}],
    ['a level that only another category opens', { level: 'off', levels: { Other: 'info' } }, {}],
    ['a filter', { filters: [() => false] }, {}],
    ["a listener's level", {}, { level: 'error' }],
    ['the sources', { sources: { Other: ['main'] }, specialSources: { unprocessed: [] } }, {}],
    ['a source with no listener', { specialSources: { unprocessed: [] } }, {}],
    [
      'one source of two that is off',
      { sources: { Other: ['main'] }, specialSources: { all: OFF_SOURCE } },
      {},
    ],
    ['one disabled listener of two', { listeners: { spare: spare() } }, { enabled: false }],
  ])('acknowledges what %s leaves out', async (_, options, gate) => {
    const { writer, written } = writerWith(options, gate);
    await writer.ingest([entryWith()]);
    expect(written).toEqual([]);
  });
});

describe('the id of an entry', () => {
  it('is on an ingested line of a file, and not on a line that was logged here', async () => {
    const path = join(tempFolder(), 'all.log');
    const writer = createLogWriter({ listeners: { file: { type: 'file', path }, spare: spare() } });
    writer.info('local');
    await writer.ingest([FULL_ENTRY]);
    await writer.close();
    const [local, ingested] = linesOf(readFileSync(path, 'utf8'));
    expect(JSON.parse(local!)).not.toHaveProperty('id');
    expect(ingested).toBe(jsonLineWithId(FULL_ENTRY));
  });

  it('is on an ingested line of the console', async () => {
    const main = program(`
      import { createLogWriter } from './lib/config/create-log-writer.js';
      const writer = createLogWriter({ listeners: { out: { type: 'console', format: 'json' } } });
      writer.info('local');
      await writer.ingest([JSON.parse(process.argv[2])]);
    `);
    const { stdout } = await run(main, [JSON.stringify(entryWith({ id: 'a"b' }))]);
    expect(linesOf(stdout).map((line) => JSON.parse(line).id)).toEqual([undefined, 'a"b']);
  });

  it('is not on a line that was logged before the options were known', () => {
    const lines: string[] = [];
    const write = (entry: LogEntry) => void lines.push(jsonLine(entry));
    const counts = () => ({ written: lines.length, dropped: 0, queued: 0 });
    const sink = { write, ingest() {}, flush: () => 0, close: () => 0, counts };
    const writer = new LogWriter();
    writer.info('early');
    writer.pipeline.apply({ listeners: { lines: { sink } } });
    expect(lines.map((line) => 'id' in JSON.parse(line))).toEqual([false]);
  });
});
