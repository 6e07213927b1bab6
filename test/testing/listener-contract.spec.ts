import { describe, expect, it } from '@jest/globals';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import { type ContractOptions, listenerContract } from '../../lib/testing/listener-contract.js';

type Send = (entries: readonly LogEntry[], held: LogEntry[]) => unknown;

/** The names of the cases that a `BatchListener` with this `send` fails. */
async function failedCases(send: Send, options: Partial<ContractOptions<any>> = {}) {
  let open = 0;
  const cases = listenerContract({
    entries: 6,
    ...options,
    create() {
      open++;
      const held: LogEntry[] = [];
      const listener = { send: async (entries: readonly LogEntry[]) => void send(entries, held) };
      return { listener, received: () => held, cleanUp: () => open-- };
    },
  });
  const failed: string[] = [];
  for (const { name, run } of cases) await run().catch(() => failed.push(name));
  expect(open).toBe(0);
  return failed;
}

const changing =
  (change: (entry: LogEntry) => LogEntry | LogEntry[]): Send =>
  (entries, held) =>
    held.push(...entries.flatMap(change));
const withMessage = (change: (message: string) => string | string[]) =>
  changing((entry) => [change(entry.message)].flat().map((message) => ({ ...entry, message })));
const faithful = changing((entry) => entry);

describe('listenerContract', () => {
  it('passes a faithful listener, whatever LOG_LEVEL says', async () => {
    const before = process.env.LOG_LEVEL;
    process.env.LOG_LEVEL = 'off';
    try {
      expect(await failedCases(faithful)).toEqual([]);
    } finally {
      if (before === undefined) delete process.env.LOG_LEVEL;
      else process.env.LOG_LEVEL = before;
    }
  });

  it.each<[string, Send, string]>([
    [
      'loses a priority of 0',
      changing((entry) => ({ ...entry, priority: entry.priority || undefined })),
      'keeps the fields',
    ],
    ['spoils other scripts', withMessage((text) => text.replace('東京', '??')), 'keeps quotes'],
    ['splits at line breaks', withMessage((text) => text.split('\n')), 'keeps an entry whole'],
    ['cuts at NUL', withMessage((text) => text.split('\0', 1)), 'keeps an entry whole'],
    [
      'skips what is large',
      withMessage((text) => (text.length > 9000 ? [] : text)),
      'largest size',
    ],
  ])('fails a listener that %s in just that case', async (_, send, name) => {
    expect(await failedCases(send)).toEqual([expect.stringContaining(name)]);
  });

  it('fails a listener that reorders, or that resolves before it has delivered', async () => {
    const reordering: Send = (entries, held) => held.push(...entries.toReversed());
    for (const send of [reordering, () => undefined]) {
      expect(await failedCases(send)).toContainEqual(expect.stringContaining('once and in order'));
    }
  });

  it('holds a listener to what it claims of repeats', async () => {
    expect(await failedCases(faithful, { dropsRepeats: true })).toEqual([
      'keeps one entry for each id',
    ]);
  });

  it.each([
    ['says `rejected`', 'rejected', []],
    ['asks for a retry', 'retry', ['drops one']],
    ['swallows it', undefined, ['keeps the backlog', 'drops one']],
  ] as const)('judges a listener that, on a refusal, %s', async (_, kind, names) => {
    let refused: string | undefined;
    const refuse = (_: unknown, text: string) => ((refused = text), () => (refused = undefined));
    const send: Send = (entries, held) => {
      const isRefused = ({ message }: LogEntry) =>
        refused !== undefined && message.includes(refused);
      if (!entries.some(isRefused)) faithful(entries, held);
      else if (kind) throw new DeliveryError('no', { kind });
    };
    expect(await failedCases(send, { refuse, timeoutMs: 2000 })).toEqual(
      names.map((name) => expect.stringContaining(name)),
    );
  });

  it('fails a listener that hides a fault', async () => {
    let down = false;
    const faults = { 'an outage': () => ((down = true), () => (down = false)) };
    const hiding: Send = (entries, held) => down || faithful(entries, held);
    expect(await failedCases(hiding, { faults, timeoutMs: 300 })).toContainEqual(
      expect.stringContaining('fails during an outage'),
    );
  });
});
