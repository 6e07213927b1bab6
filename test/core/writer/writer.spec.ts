import { describe, expect, it, jest } from '@jest/globals';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { ListenerSink } from '../../../lib/core/sinks/listener-sink.js';
import type { Listener } from '../../../lib/core/sinks/listener.js';
import { LogWriter } from '../../../lib/core/writer/log-writer.js';
import { program, run, start } from '../../support/child.js';
import { linesOf } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { recordingSink, recordingWriter } from '../../support/writers.js';

const withListener = (listener: Listener, settings = {}) =>
  recordingWriter(settings, (context) => new ListenerSink(listener, context));

const fail = () => {
  throw new Error('broken');
};

describe('a failing listener', () => {
  it('keeps no entry from the others, is counted, and is reported once a minute', () => {
    const { log, writer, entries, failures } = withListener({ write: fail });
    for (let count = 0; count < 100; count++) log.info('m');
    expect(entries).toHaveLength(100);
    expect(writer.stats().subject).toEqual({ accepted: 100, written: 0, dropped: 100, queued: 0 });
    expect(failures).toMatchObject([
      {
        message: 'listener "subject": failed to write an entry',
        error: { message: 'broken' },
        properties: { listener: 'subject', entry: { message: 'm' } },
      },
    ]);

    const now = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 61_000);
    log.info('m');
    now.mockRestore();
    expect(failures[1].properties?.repeats).toBe(99);
  });

  it('is counted too if its write rejects', async () => {
    const { log, writer, failures } = withListener({ write: async () => fail() });
    log.info('m');
    await until(() => failures.length);
    expect(writer.stats().subject).toMatchObject({ written: 0, dropped: 1 });
  });

  it('does not get what it logs itself', () => {
    const write = jest.fn(() => log.info('from the listener'));
    const { log, entries } = withListener({ write });
    log.info('m');
    expect(write).toHaveBeenCalledTimes(1);
    expect(entries.map((entry) => entry.message)).toEqual(['m', 'from the listener']);
  });

  it('is reported on standard error, by default and if it is the errors source', async () => {
    const { stderr, code } = await run(
      program(`
        import { ListenerSink } from './lib/core/sinks/listener-sink.js';
        import { LogWriter } from './lib/core/writer/log-writer.js';
        for (const errors of [undefined, { listeners: ['bad'] }, { listeners: [] }]) {
          const writer = new LogWriter();
          const listener = { write() { throw new Error('broken'); } };
          const sink = new ListenerSink(listener, writer.pipeline.contextFor('bad'));
          writer.pipeline.apply({ listeners: { bad: { sink } }, specialSources: { errors } });
          writer.info('m');
        }`),
    );
    const failure = { level: 'error', categories: ['Logwright'], error: { message: 'broken' } };
    const number = { message: expect.stringContaining('dropped 1 entry because') };
    const reports = linesOf(stderr).map((line) => JSON.parse(line));
    expect(reports).toMatchObject([failure, failure, number, number]);
    expect(code).toBe(0);
  });
});

describe('standard error', () => {
  const flood = (then: string) =>
    program(`
      import { writeToStandardError } from './lib/core/process/standard-error.js';
      void process.stderr;
      for (let index = 0; index < 900; index++) writeToStandardError(String(index).padEnd(1000));
      ${then}`);

  it('keeps no process alive while its reader stalls', async () => {
    const child = spawn(process.execPath, [flood('')]);
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('gets every line, in order, once its reader is back', async () => {
    const { child, output } = start(flood(`console.log('stalled'); process.stdin.resume();`));
    child.stderr!.pause();
    await until(() => output.stdout);
    child.stderr!.resume();
    await until(() => output.stderr.length === 900 * 1001);
    child.stdin!.end();
    expect(linesOf(output.stderr).map(Number)).toEqual([...Array(900).keys()]);
  });

  it('says how many lines found no room while its reader stalled', async () => {
    const { child, output } = start(
      flood(`
        for (let index = 900; index < 3000; index++) writeToStandardError(String(index).padEnd(1000));
        console.log('stalled');
        process.stdin.resume();`),
    );
    child.stderr!.pause();
    await until(() => output.stdout);
    child.stderr!.resume();
    await until(() => output.stderr.endsWith('read\n'));
    child.stdin!.end();
    const lines = linesOf(output.stderr);
    const notice = lines.pop();
    expect(lines.map(Number)).toEqual([...Array(lines.length).keys()]);
    expect(notice).toBe(
      `logwright: dropped ${3000 - lines.length} lines because standard error was not being read`,
    );
  });
});

describe('flush and close', () => {
  it('wait for listeners, and close each once', async () => {
    const calls: string[] = [];
    const step = (name: string) => () => Promise.resolve().then(() => calls.push(name));
    const { writer } = withListener({ write() {}, flush: step('flush'), close: step('close') });
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
    await Promise.all([writer.close(), writer.close()]);
    expect(calls).toEqual(['flush', 'flush', 'close']);
  });

  it('give up at the deadline, or on a failure, and say so', async () => {
    const hung = withListener({ write() {}, flush: () => new Promise(() => {}) });
    expect(await hung.writer.flush(1)).toEqual({ complete: false, pending: 0 });
    const close = jest.fn();
    const broken = withListener({ write() {}, flush: fail, close });
    expect((await broken.writer.close()).complete).toBe(false);
    expect(broken.failures[0].message).toBe('listener "subject": failed to close');
    expect(close).toHaveBeenCalled();
  });

  it('close a replaced listener, and carry its counts on under its name', async () => {
    const close = jest.fn();
    const { writer, log, apply } = recordingWriter();
    const sink = () => new ListenerSink({ write() {}, close }, writer.pipeline.contextFor('x'));
    for (let round = 0; round < 3; round++) {
      apply({ listeners: { subject: { sink: sink() } } });
      log.info('m');
    }
    await writer.flush();
    expect(close).toHaveBeenCalledTimes(2);
    expect(writer.stats().subject.written).toBe(3);
    apply({});
    await writer.flush();
    expect(close).toHaveBeenCalledTimes(3);
    expect(writer.stats()).not.toHaveProperty('subject');
  });
});

describe('ingest', () => {
  const foreign: LogEntry = {
    time: 1_700_000_000_000,
    level: 'warn',
    message: 'from afar',
    categories: ['A', 'B'],
    activityId: '4bf92f35-77b3-4da6-a3ce-929d0e0e4736',
    spanId: '00f067aa0ba902b7',
    parentSpanId: 'b7ad6b7169203331',
    kind: 'stop',
    durationMs: 1.5,
    properties: { a: [1] },
    error: { name: 'E', message: 'e', cause: { name: 'F', message: 'f' } },
    service: 'other',
    host: 'far',
    pid: 7,
    id: 'id-1',
  };

  it("keeps an entry's time, ids and origin, and takes nothing from the open scope", async () => {
    const { writer, tracer, entries } = recordingWriter({ service: 'here' });
    await tracer.trace('Collect', () => writer.ingest([foreign]));
    expect(entries[0]).toEqual(foreign);
  });

  it("applies this writer's level and masks", async () => {
    const { writer, entries } = recordingWriter({ redact: { keys: ['a'] } });
    await writer.ingest([{ ...foreign, level: 'debug' }, foreign]);
    expect(entries).toMatchObject([{ level: 'warn', properties: { a: '[Redacted]' } }]);
  });

  it('leaves what another writer has cut as it is', async () => {
    const first = recordingWriter();
    const list = Array.from({ length: 1500 }, (_, index) => index);
    first.log.info('m', { list, text: 'é'.repeat(99_000) });
    first.log.info('m', { texts: Array(20).fill('x'.repeat(30_000)) });
    const second = recordingWriter();
    await second.writer.ingest(first.entries);
    expect(second.entries).toEqual(first.entries);
  });

  it('gives no copy to a listener that took the entries of a failed call', async () => {
    const write = jest.fn().mockImplementationOnce(fail).mockImplementationOnce(fail);
    const { writer, entries } = withListener({ write });
    await expect(writer.ingest([foreign])).rejects.toThrow();
    await expect(writer.ingest([foreign])).rejects.toThrow();
    await writer.ingest([foreign]);
    expect([entries.length, write.mock.calls.length]).toEqual([1, 3]);
  });

  it('rejects if a listener fails, or an entry is not one', async () => {
    const { writer, entries } = withListener({ write: fail });
    await expect(writer.ingest([foreign, {} as never])).rejects.toThrow('entries[1]: "time"');
    expect(entries).toEqual([]);
    await expect(writer.ingest([foreign])).rejects.toMatchObject({
      name: 'DeliveryError',
      kind: 'retry',
      message: 'Not delivered: listener "subject": broken',
    });
    expect(entries).toHaveLength(1);
  });
});

describe('before the options resolve', () => {
  function resolveOptions(writer: LogWriter, settings = {}) {
    const entries: LogEntry[] = [];
    const listeners = { out: { sink: recordingSink(writer, 'out', entries) } };
    const specialSources = { errors: { listeners: ['out'] } };
    writer.pipeline.apply({ listeners, specialSources, ...settings });
    return entries;
  }

  it('entries wait, then follow the real settings', async () => {
    const writer = new LogWriter();
    writer.getLogger('Loud').debug('kept', { pin: 1 });
    writer.debug('hidden');
    writer.info('general');
    await expect(
      writer.ingest([{ time: 0, level: 'info', message: '', categories: [], id: '1' }]),
    ).rejects.toThrow('options have resolved');
    const settings = { service: 'shop', levels: { Loud: 'debug' }, defaultCategory: 'App' };
    expect(resolveOptions(writer, { ...settings, redact: { keys: ['pin'] } })).toMatchObject([
      { message: 'kept', service: 'shop', properties: { pin: '[Redacted]' } },
      { message: 'general', categories: ['App'] },
    ]);
  });

  it("a child logger's properties are masked by the real settings too", () => {
    const writer = new LogWriter();
    const child = writer.getLogger('A').child({ pin: 1 });
    const entries = resolveOptions(writer, { redact: { keys: ['pin'] } });
    child.info('m');
    expect(entries[0].properties).toEqual({ pin: '[Redacted]' });
  });

  it('the buffer is bounded, keeps room for an error, and counts the rest', () => {
    const writer = new LogWriter();
    for (let count = 0; count < 6000; count++) writer.info('m');
    writer.error('the reason');
    expect(
      resolveOptions(writer)
        .slice(5000)
        .map((entry) => entry.message),
    ).toEqual([
      'the reason',
      expect.stringMatching(/^dropped 1000 entries between \S+Z and \S+Z, because too many/),
      '1000 entries were dropped before the options resolved',
    ]);
  });

  it('counts only what the real settings would have written', () => {
    const dropsUnder = (settings: object) => {
      const writer = new LogWriter();
      for (let count = 0; count < 5007; count++) writer.debug('m');
      for (let count = 0; count < 3; count++) writer.info('m');
      const entries = resolveOptions(writer, settings);
      return entries.flatMap(({ properties }) => properties?.dropped ?? []);
    };
    const all = [{ level: 'debug' }, {}, { level: 'warn' }, { enabled: false }];
    expect(all.map(dropsUnder)).toEqual([[10], [3], [], []]);
  });
});

it("leaves the name `state` to a user's subclass", () => {
  class Fake extends LogWriter {
    state = 'ready';
  }
  expect(new Fake().state).toBe('ready');
});
