import { describe, expect, it } from '@jest/globals';
import { firstValueFrom, map, toArray } from 'rxjs';
import { MemoryListener } from '../../../lib/listeners/memory/memory-listener.js';
import { numbered, writerWith } from '../../support/local.js';

function open(maxEntries?: number) {
  const { writer } = writerWith({ type: 'memory', maxEntries });
  const memory = writer.listener<MemoryListener>('out')!;
  return { writer, memory, messages: () => memory.snapshot().map(({ message }) => message) };
}

describe('the memory listener', () => {
  it('keeps the newest thousand entries, and counts the rest', () => {
    const { writer, memory, messages } = open();
    for (const message of numbered(3500)) writer.info(message);
    expect(messages()).toEqual(numbered(1000, 2500));
    expect([memory.size, memory.evicted]).toEqual([1000, 2500]);
  });

  it('gives snapshots that later changes leave alone', () => {
    const { writer, memory } = open();
    writer.info('a', { n: 1 });
    const snapshot = memory.snapshot();
    memory.clear();
    expect([snapshot, memory.size]).toMatchObject([[{ message: 'a', properties: { n: 1 } }], 0]);
  });

  it('removes one entry, or all that pass a test', () => {
    const { writer, memory, messages } = open();
    for (const message of numbered(5)) writer.info(message);
    expect(memory.remove(memory.snapshot()[0]!)).toBe(1);
    expect(memory.remove(({ message }) => Number(message) % 2 === 0)).toBe(2);
    expect(messages()).toEqual(['1', '3']);
  });

  it('tells subscribers of each change, until it is closed', async () => {
    const { writer, memory } = open(2);
    const changes = firstValueFrom(
      memory.changes.pipe(
        map((change) =>
          'entry' in change ? `${change.type} ${change.entry.message}` : change.type,
        ),
        toArray(),
      ),
    );
    for (const message of ['a', 'b', 'c']) writer.info(message);
    memory.remove(({ message }) => message === 'b');
    memory.clear();
    await writer.close();
    expect((await changes).join()).toBe('added a,added b,evicted a,added c,removed b,cleared');
  });

  it('keeps its entries when its size is reconfigured', () => {
    const { writer, memory, messages } = open(5);
    for (const message of numbered(5)) writer.info(message);
    writer.configure((options) => void (options.listeners.out = { type: 'memory', maxEntries: 2 }));
    expect(writer.listener('out')).toBe(memory);
    expect(messages()).toEqual(['3', '4']);
  });

  it('refuses a size that is not a count', () => {
    expect(() => new MemoryListener({ maxEntries: 0 })).toThrow('maxEntries: 0 is not a count');
  });
});

describe('the null listener', () => {
  it('counts what it discards as written', () => {
    const { writer, stats } = writerWith({ type: 'null' });
    writer.info('a');
    expect(stats()).toEqual({ accepted: 1, written: 1, dropped: 0, queued: 0 });
  });
});
