import { expect, jest, test } from '@jest/globals';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { writerWith } from '../support/local.js';
import { tempFolder } from '../support/temp.js';

test("a store and a spool are out of the reach of a test's fake timers", async () => {
  jest.useFakeTimers({ timerLimit: 100, doNotFake: ['nextTick', 'queueMicrotask'] });
  try {
    const use = { send: () => new Promise<void>(() => undefined) };
    const store = writerWith({ type: 'store', path: join(tempFolder(), 'store') });
    const spool = writerWith({ use, delivery: { spool: tempFolder() } });
    for (const { writer } of [store, spool]) writer.info('a');
    await nextTurn();
    expect(() => jest.runAllTimers()).not.toThrow();
    jest.useRealTimers();
    expect(await spool.writer.close(0)).toEqual({ complete: false, pending: 1 });
  } finally {
    jest.useRealTimers();
  }
});
