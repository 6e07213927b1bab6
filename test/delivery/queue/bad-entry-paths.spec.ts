import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import type { ListenerOptions } from '../../../lib/config/options/listener-options.js';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { DeliveryError } from '../../../lib/core/sinks/delivery-error.js';
import { LogWriter } from '../../../lib/core/writer/log-writer.js';
import {
  Distributor,
  entryToEvent,
  PulsarReceiver,
  PulsarSender,
} from '../../../lib/messaging/index.js';
import { collectorApp, TOKEN } from '../../collector/collector-app.js';
import { pulsarStandIn } from '../../messaging/pulsar-stand-in.js';
import { storedMessages } from '../../support/stored-entries.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { foreignEntries, later, QUICK_RETRY, writerWith } from '../harness.js';

const BAD = `bad ${'x'.repeat(9000)}`;
const GOOD = ['0', '1', '2', '3'];
const AMONG = ['0', '1', BAD, '2', '3'];
const FIRST = [BAD, ...GOOD];

type Refuses = (entry: LogEntry) => boolean;
const isBad: Refuses = ({ message }) => message === BAD;

function check(entry: LogEntry, refuses: Refuses) {
  if (refuses(entry)) throw new DeliveryError('no', { kind: 'rejected' });
  return entry.message;
}

/** Each returns a listener, and the messages that it has written. The store goes by size alone. */
const DESTINATIONS = {
  queue(refuses: Refuses) {
    const got: string[] = [];
    const send = async (entries: readonly LogEntry[]) =>
      void got.push(...entries.map((entry) => check(entry, refuses)));
    return { listener: { use: { send }, delivery: { retry: QUICK_RETRY } }, read: () => got };
  },
  file(refuses: Refuses) {
    const folder = tempFolder();
    const format = (entry: LogEntry) => JSON.stringify({ message: check(entry, refuses) });
    const listener = { type: 'file', path: join(folder, 'app.log'), format } as const;
    return { listener, read: () => storedMessages(folder) };
  },
  store() {
    const path = tempFolder();
    const listener = { type: 'store', path, maxSize: '8KB' } as const;
    return { listener, read: () => storedMessages(path) };
  },
  Listener(refuses: Refuses) {
    const got: string[] = [];
    const write = (entry: LogEntry) => void got.push(check(entry, refuses));
    return { listener: { use: { write } }, read: () => got };
  },
};

interface Path {
  readonly writer: LogWriter;
  readonly failures: LogEntry[];
  /** How many entries the sender or the broker no longer has. */
  acknowledged(): number;
}

/** Each carries messages to a listener, at most `atOnce` at a time. */
const PATHS = {
  async collector(remote: ListenerOptions, messages: string[], atOnce: number): Promise<Path> {
    const { app, url, failures } = await collectorApp('fastify', {}, { listeners: { remote } });
    const writer = app.get(LogWriter);
    const sender = writerWith({
      type: 'http',
      url: `${url}/logs`,
      headers: { authorization: `Bearer ${TOKEN}` },
      delivery: { retry: QUICK_RETRY, batch: { entries: atOnce, interval: 0 } },
    });
    for (const message of messages) sender.writer.getLogger('Test').info(message);
    return { writer, failures, acknowledged: () => messages.length - sender.stats().queued };
  },
  async distributor(remote: ListenerOptions, messages: string[], atOnce: number): Promise<Path> {
    const topic = pulsarStandIn();
    const { writer, failures } = writerWith(remote);
    const retry = { minMs: 1, maxMs: 5 };
    const receiver = new PulsarReceiver({ ...topic, retry, concurrency: atOnce });
    const distributor = new Distributor({ writer, receiver });
    later(() => distributor.stop());
    await new PulsarSender(topic).send(
      foreignEntries(messages).map((each, at) => entryToEvent({ ...each, id: `id-${at}` })),
    );
    await distributor.start();
    return { writer, failures, acknowledged: () => topic.acknowledged.length };
  },
};

const numbersIn = (messages: string[]) => messages.filter((message) => /^\d$/.test(message));

describe.each(['collector', 'distributor'] as const)('through a %s', (path) => {
  describe.each(['queue', 'file', 'store', 'Listener'] as const)('into a %s', (kind) => {
    it.each([
      ['among good ones', 500, AMONG],
      ['that comes alone, ahead of the others', 1, FIRST],
    ])('a bad entry %s is dropped, and the rest arrive once', async (_, atOnce, messages) => {
      const { listener, read } = DESTINATIONS[kind](isBad);
      const { writer, failures, acknowledged } = await PATHS[path](listener, messages, atOnce);
      await until(() => acknowledged() === messages.length, 20_000);
      await writer.flush();
      expect(numbersIn(read())).toEqual(GOOD);
      expect(read().filter((each) => each.startsWith('dropped 1 entry between'))).toHaveLength(1);
      expect(writer.stats().remote).toMatchObject({ written: 4, dropped: 1, queued: 0 });
      const shown = failures.flatMap(({ properties }) => properties?.entry ?? []);
      expect(shown).toMatchObject([{ message: expect.stringMatching(/^bad/) }]);
    });
  });

  it.each([
    ['queue', 500],
    ['queue', 1],
    ['file', 500],
    ['Listener', 1],
  ] as const)(
    'nothing is lost while a %s refuses everything, %i at a time',
    async (kind, atOnce) => {
      let broken = true;
      let refusals = 0;
      const { listener, read } = DESTINATIONS[kind](() => broken && ++refusals > 0);
      const { failures, acknowledged } = await PATHS[path](listener, GOOD, atOnce);
      await until(() => failures.some(({ message }) => message.startsWith(path)));
      const before = refusals;
      await until(() => refusals > before || acknowledged() > 0);
      expect(acknowledged()).toBe(0);
      broken = false;
      await until(() => acknowledged() === GOOD.length);
      expect(numbersIn(read()).sort()).toEqual(GOOD);
    },
  );
});

describe.each(['flush', 'close'] as const)('%s', (end) => {
  it.each([1, 3])('does not wait out its deadline for %i bad entries alone', async (count) => {
    const { listener, read } = DESTINATIONS.queue(isBad);
    const { writer, log, stats } = writerWith(listener);
    log(Array<string>(count).fill(BAD));
    expect(await writer[end](20_000)).toEqual({ complete: true, pending: 0 });
    expect(stats()).toEqual({ accepted: count, written: 0, dropped: count, queued: 0 });
    expect(read()[0]).toBe(
      'the destination refused an entry; this one tests whether it takes others',
    );
  });
});
