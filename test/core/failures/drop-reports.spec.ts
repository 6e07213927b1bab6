import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import type { LogWriter } from '../../../lib/core/writer/log-writer.js';
import { Destination, numbers, queueTo, writerWith } from '../../delivery/harness.js';
import { program, run } from '../../support/child.js';
import { tempFolder } from '../../support/temp.js';
import { recordingWriter } from '../../support/writers.js';

function fillLimiter({ pipeline }: LogWriter) {
  for (const kind of numbers(0, 150)) pipeline.report(`kind ${kind}`);
}

const countsIn = (failures: LogEntry[]) =>
  failures.flatMap(({ message }) => /dropped (\d+) entr/.exec(message)?.[1] ?? []).map(Number);

function broken(): never {
  throw new Error('broken');
}

describe('the number of dropped entries', () => {
  it.each([
    ['a queue', () => ({ use: new Destination().down(), delivery: { queue: { entries: 1 } } })],
    ['a file', () => ({ type: 'file', path: join(tempFolder(), 'app.log'), format: broken })],
    ['a Listener', () => ({ use: { write: broken } })],
  ])('of %s is reported among more failures than are told apart', async (_, listener) => {
    const { writer, log, failures } = writerWith(listener() as never);
    fillLimiter(writer);
    log(numbers(0, 30));
    await writer.close(0);
    expect(countsIn(failures).reduce((sum, count) => sum + count)).toBe(30);
  });

  it('that no listener got is reported among them too', async () => {
    const { log, writer, failures } = recordingWriter();
    fillLimiter(writer);
    const again = (): void => log.info('inner', again);
    for (let count = 0; count < 10; count++) again();
    await writer.close();
    const reports = failures.filter(({ message }) => message.includes('logged while logging'));
    expect(reports).toMatchObject([{}, { properties: { repeats: 9 } }]);
  });

  it('is reported each time that successive queues drop the same number', async () => {
    const use = new Destination();
    const { writer, log, failures } = queueTo(use, { queue: { entries: 1 } });
    for (const timeout of [1000, 2000, 3000]) {
      writer.configure(
        ({ listeners }) =>
          void (listeners.remote = { use, delivery: { timeout, queue: { entries: 1 } } }),
      );
      await writer.flush();
      log(numbers(0, 5));
      await writer.flush();
    }
    await writer.close();
    expect(countsIn(failures)).toEqual([4, 4, 4]);
  });
});

describe('in a process of its own', () => {
  const main = program(`
    import { createLogWriter } from './lib/config/create-log-writer.js';
    const fail = () => { throw new Error('broken'); };
    if (process.argv[2] === 'throws') {
      const writer = createLogWriter({ listeners: { bad: { write: fail } } });
      writer.info('a');
      writer.info('b');
      console.log(process.listenerCount('SIGTERM'));
    } else {
      const writer = createLogWriter({
        listeners: { bad: { send: fail }, errors: { send: async () => {} } },
        specialSources: { all: ['bad'], errors: ['errors'] },
      });
      writer.info('a');
      writer.info('b');
      await writer.close(50);
    }
  `);

  it('a Listener that throws is no reason to catch signals, and its count comes at the end', async () => {
    const { stdout, stderr } = await run(main, ['throws']);
    expect(stdout).toBe('0\n');
    expect(stderr).toContain("dropped 2 entries because the listener's write failed");
  });

  it('a count goes to standard error when a remote errors source may have closed', async () => {
    const { stderr } = await run(main, ['closes']);
    expect(stderr).toContain('dropped 2 entries because the listener was closed before');
  });
});
