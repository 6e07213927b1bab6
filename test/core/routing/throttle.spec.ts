import { describe, expect, it } from '@jest/globals';
import { createLogWriter, type LogEntry, type LoggingOptions, Tracer } from '../../../lib/index.js';
import { program, run } from '../../support/child.js';
import { until } from '../../support/until.js';

function open(options: LoggingOptions) {
  const entries: LogEntry[] = [];
  const writer = createLogWriter({
    throttle: { max: 2, per: '1h' },
    ...options,
    listeners: { all: { write: (entry) => void entries.push(entry) } },
  });
  const summaries = () => entries.filter(({ properties }) => properties?.suppressed);
  return { writer, tracer: new Tracer(writer), entries, summaries };
}

const times = (count: number, work: (index: number) => void) => {
  for (let index = 0; index < count; index++) work(index);
};

describe('throttle', () => {
  it('writes one summary when the period ends, and then starts again', async () => {
    const { writer, entries, summaries } = open({ throttle: { max: 2, per: '300ms' } });
    const log = writer.getLogger('Db');
    times(10, (index) => log.error('no connection', { index }));
    expect(entries.map(({ properties }) => properties)).toEqual([{ index: 0 }, { index: 1 }]);
    await until(() => summaries().length > 0);
    expect(entries[2]).toMatchObject({
      level: 'error',
      categories: ['Db'],
      message: 'no connection (throttled)',
      properties: { suppressed: 8 },
    });
    log.error('no connection');
    await writer.close();
    expect(entries).toHaveLength(4);
    expect(writer.leftOut().throttledEntries).toBe(8);
  });

  it('ends each kind’s period at its own time', async () => {
    const { writer, summaries } = open({ throttle: { max: 1, per: '400ms' } });
    writer.info('early');
    const start = performance.now();
    await until(() => performance.now() > start + 50);
    times(3, () => writer.info('late'));
    times(3, () => writer.info('early'));
    await until(() => summaries().length === 2);
    const total = summaries().reduce((sum, each) => sum + Number(each.properties?.suppressed), 0);
    expect(total).toBe(writer.leftOut().throttledEntries);
    await writer.close();
  });

  it('counts each level, first category and message apart', async () => {
    const { writer, entries } = open({});
    const long = 'x'.repeat(5000);
    times(5, () => {
      writer.info('a');
      writer.warn('a');
      writer.getLogger('Other').info('a');
      writer.info(`${long}1`);
      writer.info(`${long}2`);
    });
    expect(entries).toHaveLength(10);
    await writer.close();
    expect(entries.slice(10).map(({ properties }) => properties)).toEqual(
      Array(5).fill({ suppressed: 3 }),
    );
  });

  it('never touches audit entries or the entries of scopes', async () => {
    const { writer, tracer, entries } = open({ level: 'debug' });
    times(10, () => tracer.trace('Job', () => writer.audit('paid')));
    await writer.close();
    expect(entries).toHaveLength(30);
  });

  it('masks the summary, which belongs to no activity', async () => {
    const { writer, tracer, summaries } = open({});
    times(3, () => tracer.trace('Job', () => writer.warn('bad login: password=hunter2')));
    await writer.close();
    expect(summaries()).toHaveLength(1);
    expect(summaries()[0].message).toBe('bad login: password=[Redacted] (throttled)');
    expect(summaries()[0].categories).toEqual(['General', 'Job']);
    expect(summaries()[0].activityId).toBeUndefined();
  });

  it('still caps one message among a flood of different ones, and loses no count', async () => {
    const { writer, entries, summaries } = open({});
    times(4, () => writer.info('cold'));
    times(30_000, (index) => {
      writer.info(`order ${index}`);
      if (index % 100 === 0) writer.info('hot');
    });
    await writer.close();
    expect(entries.filter(({ message }) => message === 'hot')).toHaveLength(2);
    expect(summaries().map(({ message, properties }) => [message, properties])).toEqual([
      ['cold (throttled)', { suppressed: 2 }],
      ['hot (throttled)', { suppressed: 298 }],
    ]);
  });

  it('counts only what sampling keeps, and a throttled error still keeps its activity', async () => {
    const { writer, tracer, entries } = open({ sample: { rate: 0 }, holdUntilError: true });
    times(10, () => tracer.trace('Job', () => writer.info('step')));
    times(3, (index) =>
      tracer.trace('Job', () => {
        writer.info('step');
        writer.debug(`detail ${index}`);
        writer.error('failed');
      }),
    );
    expect(entries.filter(({ kind }) => !kind).map(({ message }) => message)).toEqual([
      ...['step', 'detail 0', 'failed', 'step', 'detail 1', 'failed'],
      'detail 2',
    ]);
    await writer.close();
  });

  it('follows changes at run time, and keeps its counts through other changes', async () => {
    const { writer, entries } = open({});
    times(3, () => writer.info('a'));
    writer.configure((options) => void (options.level = 'debug'));
    writer.info('a');
    writer.configure((options) => void (options.throttle = false));
    times(3, () => writer.info('a'));
    expect(entries.map(({ properties }) => properties?.suppressed ?? 'a').join()).toBe(
      'a,a,2,a,a,a',
    );
    await writer.close();
  });

  it('refuses a cap of nothing', () => {
    expect(() => createLogWriter({ throttle: { max: 0 } })).toThrow(
      'throttle.max: 0 is too small; the least is 1',
    );
  });
});

it('throttles and samples in a small heap, whatever is logged', async () => {
  const main = program(`
    import { createLogWriter } from './lib/config/create-log-writer.js';
    import { Tracer } from './lib/tracing/tracer.js';
    const listeners = { none: { type: 'null' } };
    const writer = createLogWriter({ listeners, throttle: { max: 1 }, sample: { rate: 0 } });
    const tracer = new Tracer(writer);
    const alive = [];
    for (let index = 0; index < 12_000; index++) {
      const text = Buffer.alloc(20_000, index + ' ').toString();
      for (const message of [text, text.slice(0, 50), text.slice(0, 50)]) writer.info(message);
      tracer.trace('Job', () => {
        writer.info('step', { text });
        alive.push(tracer.bind(Date.now));
      });
    }
    console.log(writer.leftOut().throttledEntries, writer.leftOut().sampledActivities, alive.length);
  `);
  const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' };
  expect(await run(main, [], { env })).toMatchObject({ code: 0, stdout: '12000 12000 12000\n' });
});
