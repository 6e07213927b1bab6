import { afterEach, describe, expect, it } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { CloudEvent } from '../../lib/cloudevents/index.js';
import { TEST_MESSAGE } from '../../lib/core/sinks/test-entry.js';
import {
  type BatchListener,
  createLogWriter,
  DeliveryError,
  type LogEntry,
} from '../../lib/index.js';
import {
  Distributor,
  ENTRY_EVENT_TYPE,
  entryToEvent,
  PulsarReceiver,
  PulsarSender,
} from '../../lib/messaging/index.js';
import { base } from '../cloudevents/samples.js';
import { until } from '../support/until.js';
import { gate, pulsarStandIn } from './pulsar-stand-in.js';

const cleanUps: (() => Promise<unknown>)[] = [];
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

const entry = (message: string): LogEntry => ({
  time: 1,
  level: 'info',
  message,
  categories: ['A'],
  service: 'shop',
  id: message,
});
const messages = (entries: readonly LogEntry[]) => entries.map(({ message }) => message);

function setUp(sends: Record<string, BatchListener['send']>, delivery = {}) {
  const topic = pulsarStandIn();
  const errors: LogEntry[] = [];
  const remote = Object.entries(sends).map(([name, send]) => [
    name,
    { use: { send }, delivery: { retry: { min: 1, max: 2 }, ...delivery } },
  ]);
  const writer = createLogWriter({
    listeners: {
      ...Object.fromEntries(remote),
      errors: { write: (each: LogEntry) => void errors.push(each) },
    },
    specialSources: { all: Object.keys(sends), errors: ['errors'] },
  });
  const distributor = new Distributor({
    writer,
    receiver: new PulsarReceiver({ ...topic, retry: { minMs: 1, maxMs: 5 } }),
  });
  cleanUps.push(() => distributor.stop().then(() => writer.close()));
  const sender = new PulsarSender(topic);
  const send = (...names: string[]) => sender.send(names.map((name) => entryToEvent(entry(name))));
  return { ...topic, distributor, writer, errors, sender, send };
}

describe('a distributor', () => {
  it('delivers in batches, keeps each entry as it was, and acknowledges only afterwards', async () => {
    const stored = gate();
    const batches: (readonly LogEntry[])[] = [];
    const { distributor, send, acknowledged } = setUp({
      db: (entries) => (batches.push(entries), stored.passed),
    });
    await send(...Array.from({ length: 1200 }, (_, index) => `m${index}`));
    await distributor.start();
    await until(() => batches.length);
    expect(acknowledged).toEqual([]);
    stored.open();
    await until(() => acknowledged.length === 1200);
    expect(batches.flat()).toHaveLength(1200);
    expect(batches.length).toBeLessThan(10);
    expect(batches[0]![0]).toMatchObject(entry('m0'));
  });

  it('holds events through an outage', async () => {
    let down = true;
    const stored: string[] = [];
    const db = async (entries: readonly LogEntry[]) => {
      if (down) throw new Error('down');
      stored.push(...messages(entries));
    };
    const { distributor, send, acknowledged, errors } = setUp({ db });
    await send('a', 'b');
    await distributor.start();
    await until(() => errors.some(({ message }) => message.startsWith('distributor:')));
    expect(acknowledged).toEqual([]);
    down = false;
    await until(() => acknowledged.length === 2);
    expect(stored.sort()).toEqual(['a', 'b']);
  });

  it('does not ask again for an entry that is refused for good, but waits for a listener that is down', async () => {
    const stored = { picky: new Set(), flaky: new Set() };
    let outages = 5;
    const { distributor, send, acknowledged, errors } = setUp({
      async picky(entries) {
        if (messages(entries).includes('bad'))
          throw new DeliveryError('never', { kind: 'rejected' });
        entries.forEach(({ id }) => stored.picky.add(id));
      },
      async flaky(entries) {
        if (outages-- > 0) throw new Error('down');
        entries.forEach(({ id }) => stored.flaky.add(id));
      },
    });
    await send('a', 'bad', 'b');
    await distributor.start();
    await until(() => acknowledged.length === 3);
    expect(stored).toEqual({ picky: new Set(['a', 'b']), flaky: new Set(['a', 'bad', 'b']) });
    expect(JSON.stringify(errors)).toContain('never');
  });

  it('acknowledges nothing while its destination refuses everything', async () => {
    let refusals = 0;
    const stored: string[] = [];
    const { distributor, send, acknowledged } = setUp({
      async db(entries) {
        if (++refusals <= 40) throw new DeliveryError('no', { kind: 'rejected' });
        stored.push(...messages(entries));
      },
    });
    await send(...'abcde');
    await distributor.start();
    await until(() => acknowledged.length === 5);
    expect([...new Set(stored)].filter((each) => each !== TEST_MESSAGE).sort()).toEqual([
      ...'abcde',
    ]);
  });

  it('holds a lone bad entry until a later one is taken, if test entries are refused too', async () => {
    const stored: string[] = [];
    const { distributor, send, acknowledged, errors } = setUp({
      async db(entries) {
        if (messages(entries).some((each) => each === 'bad' || each === TEST_MESSAGE))
          throw new DeliveryError('never', { kind: 'rejected' });
        stored.push(...messages(entries));
      },
    });
    await send('bad');
    await distributor.start();
    await until(() => errors.some(({ message }) => message.startsWith('distributor:')));
    expect(acknowledged).toEqual([]);
    await send('good');
    await until(() => acknowledged.length === 2 && stored.length >= 2);
    expect(stored).toEqual(['good', expect.stringContaining('dropped 1 entry')]);
  });

  it('acknowledges nothing once its writer has closed', async () => {
    const { distributor, writer, send, acknowledged, returned, receives } = setUp({
      db: async () => undefined,
    });
    await distributor.start();
    await writer.close();
    await send('a');
    await until(() => receives.length);
    await distributor.stop();
    expect([acknowledged.length, returned.length]).toEqual([0, 1]);
  });

  it("splits a batch that is more than a listener's queue can hold", async () => {
    const stored: string[] = [];
    const { distributor, send, acknowledged } = setUp(
      { db: async (entries) => void stored.push(...messages(entries)) },
      { queue: { entries: 2 } },
    );
    await send(...'abcdefg');
    await distributor.start();
    await until(() => acknowledged.length === 7);
    expect(stored).toEqual([...'abcdefg']);
  });

  it('reports how many messages it has set aside', async () => {
    const { distributor, producer, acknowledged, errors } = setUp({ db: async () => undefined });
    for (let left = 50; left > 0; left--)
      await producer.send({ data: Buffer.from('?'), properties: {} });
    await distributor.start();
    await until(() => acknowledged.length === 50);
    await distributor.stop();
    expect(messages(errors)).toEqual([
      'distributor: a received message was set aside',
      'distributor: 49 more received messages were set aside (50 in all)',
    ]);
  });

  it('takes an entry that nests as deeply as a service may write', async () => {
    const stored: string[] = [];
    const { distributor, sender, acknowledged } = setUp({
      db: async (entries) => void stored.push(...messages(entries)),
    });
    const properties = { deep: JSON.parse('['.repeat(100) + ']'.repeat(100)) };
    await sender.send(entryToEvent({ ...entry('deep'), properties }));
    await distributor.start();
    await until(() => acknowledged.length);
    expect(stored).toEqual(['deep']);
  });

  it('sets a bad entry aside, and logs a foreign event, as a Nest provider', async () => {
    const stored: string[] = [];
    const { distributor, sender, send, acknowledged, errors, returned } = setUp({
      db: async (entries) => void stored.push(...messages(entries)),
    });
    await sender.send([
      new CloudEvent({ ...base, type: ENTRY_EVENT_TYPE, data: 5 }),
      new CloudEvent(base),
    ]);
    const app = await Test.createTestingModule({
      providers: [{ provide: Distributor, useValue: distributor }],
    }).compile();
    await app.init();
    await until(() => acknowledged.length === 2);
    await app.close();
    await send('late');
    expect([stored, returned.length]).toEqual([[base.type], 1]);
    expect(errors).toMatchObject([{ message: 'distributor: a received message was set aside' }]);
  });
});
