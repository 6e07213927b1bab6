import { afterEach, describe, expect, it } from '@jest/globals';
import { CloudEvent, partitioned, pulsar } from '../../lib/cloudevents/index.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import {
  type EventHandler,
  PulsarReceiver,
  type PulsarReceiverOptions,
  PulsarSender,
  type ReceiveFailure,
  type Subscription,
} from '../../lib/messaging/index.js';
import { base } from '../cloudevents/samples.js';
import { program, run } from '../support/child.js';
import { until } from '../support/until.js';
import { gate, pulsarStandIn } from './pulsar-stand-in.js';

const subscriptions: Subscription[] = [];
afterEach(() => Promise.all(subscriptions.splice(0).map((each) => each.stop())));

async function receiving(handler: EventHandler, options: Partial<PulsarReceiverOptions> = {}) {
  const topic = pulsarStandIn();
  const failures: ReceiveFailure[] = [];
  const onError = (failure: ReceiveFailure) => void failures.push(failure);
  const subscription = await new PulsarReceiver({
    ...topic,
    onError,
    retry: { minMs: 1 },
    ...options,
  }).receive(handler);
  subscriptions.push(subscription);
  const send = (...values: unknown[]) =>
    new PulsarSender(topic).send(values.map((data) => new CloudEvent({ ...base, data })));
  const outcomes = () => failures.map(({ outcome }) => outcome);
  return { ...topic, subscription, failures, outcomes, send };
}

const garbage = { data: Buffer.from('not an event'), properties: {} };

describe('a receiver', () => {
  it('acknowledges only after its handler has succeeded, and `stop` waits for that', async () => {
    const [started, finish] = [gate(), gate()];
    const { send, acknowledged, subscription } = await receiving(
      () => (started.open(), finish.passed),
    );
    await send(1);
    await started.passed;
    const stopped = subscription.stop();
    expect(acknowledged).toEqual([]);
    finish.open();
    await stopped;
    expect(acknowledged).toHaveLength(1);
  });

  it('retries a failed handler before it takes the next event', async () => {
    const seen: unknown[] = [];
    const { send, acknowledged, outcomes } = await receiving(({ data }) => {
      if (seen.push(data) < 3) throw new Error('not yet');
    });
    await send(1, 2);
    await until(() => acknowledged.length === 2);
    expect([seen, outcomes()]).toEqual([
      [1, 1, 1, 2],
      ['retry', 'retry'],
    ]);
  });

  it('reports and sets aside what it cannot decode, and goes on', async () => {
    const seen: unknown[] = [];
    const { producer, send, acknowledged, failures } = await receiving(({ data }) =>
      seen.push(data),
    );
    await producer.send(garbage);
    await send(1);
    await until(() => acknowledged.length === 2);
    expect(seen).toEqual([1]);
    expect(failures).toMatchObject([
      {
        outcome: 'set-aside',
        message: acknowledged[0],
        error: { name: 'CloudEventValidationError' },
      },
    ]);
  });

  it.each([
    ['is not of its kind', { kind: partitioned }, new Error(), ['set-aside']],
    [
      'its handler rejects for good',
      {},
      new DeliveryError('no', { kind: 'rejected' }),
      ['set-aside'],
    ],
    [
      'has used up its attempts',
      { retry: { minMs: 1, attempts: 2 } },
      new Error(),
      ['retry', 'set-aside'],
    ],
  ])('sets aside an event that %s', async (_why, options, error, expected) => {
    const { send, acknowledged, outcomes } = await receiving(() => Promise.reject(error), options);
    await send(1);
    await until(() => acknowledged.length === 1);
    expect(outcomes()).toEqual(expected);
  });

  it('keeps a message until `setAside` has taken it', async () => {
    const acknowledgedAtCall: number[] = [];
    const setAside = () => {
      if (acknowledgedAtCall.push(topic.acknowledged.length) < 2) throw new Error('down');
    };
    const topic = await receiving(() => undefined, { setAside });
    await topic.producer.send(garbage);
    await until(() => topic.acknowledged.length === 1);
    expect([acknowledgedAtCall, topic.outcomes()]).toEqual([
      [0, 0],
      ['retry', 'set-aside'],
    ]);
  });

  it("retries when decoding fails through no fault of the message's", async () => {
    let calls = 0;
    const decode = (message: never) => {
      if (++calls === 1) throw new Error('the registry is down');
      return pulsar.decode(message);
    };
    const { send, acknowledged, outcomes } = await receiving(() => undefined, {
      binding: { decode },
    });
    await send(1);
    await until(() => acknowledged.length === 1);
    expect(outcomes()).toEqual(['retry']);
  });

  it('runs no more handlers at once than it may', async () => {
    const finish = gate();
    let running = 0;
    const { send, waiting, acknowledged } = await receiving(() => (running++, finish.passed), {
      concurrency: 3,
    });
    await send(1, 2, 3, 4, 5);
    await until(() => running >= 3);
    expect([running, waiting.length]).toEqual([3, 2]);
    finish.open();
    await until(() => acknowledged.length === 5);
  });

  it('hands back what it is still retrying when it stops', async () => {
    const topic = await receiving(() => Promise.reject(new Error('down')), {
      retry: { minMs: 30_000 },
    });
    await topic.send(1);
    await until(() => topic.failures.length);
    await topic.subscription.stop();
    expect([topic.acknowledged.length, topic.returned.length]).toEqual([0, 1]);
  });

  it('names a bad setting', async () => {
    await expect(receiving(() => undefined, { concurrency: 0 })).rejects.toThrow(
      'concurrency: 0 is not a whole number',
    );
    expect(() => new PulsarReceiver({} as never)).toThrow('give a pulsar-client consumer');
  });

  it('prints the first message that it sets aside and the number of the others, and outlives a broken onError', async () => {
    const { stderr, code } = await run(
      program(`
        import { PulsarReceiver } from './lib/messaging/index.js';
        import { pulsarStandIn } from './test/messaging/pulsar-stand-in.js';
        for (const onError of [undefined, () => Promise.reject(new Error('oops'))]) {
          const topic = pulsarStandIn();
          for (const text of 'abc') await topic.producer.send({ data: Buffer.from(text), properties: {} });
          const subscription = await new PulsarReceiver({ ...topic, onError }).receive(() => {});
          while (topic.acknowledged.length < 3) await new Promise(setImmediate);
          // The second is still running when the process ends.
          if (!onError) await subscription.stop();
        }`),
    );
    const reason = 'Not a valid CloudEvent: message: is not valid JSON';
    const counted = [
      `logwright: a received message was set aside: ${reason}`,
      `logwright: 2 more received messages were set aside (3 in all): ${reason}`,
    ];
    expect([code, ...stderr.trim().split('\n')]).toEqual([
      0,
      ...counted,
      'logwright: onError failed: oops',
      counted[0],
      'logwright: onError failed (2 more times)',
      counted[1],
    ]);
  });
});

describe('a Pulsar receiver', () => {
  it("holds no thread of Node's pool while it waits, and stops at once", async () => {
    const { receives, threads, subscription, consumer, failures } = await receiving(
      () => undefined,
    );
    expect([receives.length, threads.held]).toEqual([1, 0]);
    await subscription.stop();
    consumer.close();
    await new Promise(setImmediate);
    expect(failures).toEqual([]);
  });

  it('hands back a message that arrives after it has stopped', async () => {
    const { subscription, send, returned, acknowledged } = await receiving(() => undefined);
    await subscription.stop();
    await send(1);
    expect([returned.length, acknowledged.length]).toEqual([1, 0]);
  });

  it('keeps the order when it is started again', async () => {
    const topic = pulsarStandIn();
    const receiver = new PulsarReceiver(topic);
    await (await receiver.receive(() => undefined)).stop();
    const seen: unknown[] = [];
    subscriptions.push(await receiver.receive(({ data }) => seen.push(data)));
    await new PulsarSender(topic).send([1, 2].map((data) => new CloudEvent({ ...base, data })));
    await until(() => seen.length === 2);
    expect([seen, topic.returned]).toEqual([[1, 2], []]);
  });
});
