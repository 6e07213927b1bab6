import { describe, it } from '@jest/globals';
import { Kafka, logLevel, type Producer } from 'kafkajs';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { amqp, type CloudEvent } from '../../../lib/cloudevents/index.js';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { readLine } from '../../../lib/core/entry/read-entry.js';
import {
  AmqpSender,
  CloudEventListener,
  eventToEntry,
  KafkaSender,
} from '../../../lib/messaging/index.js';
import { listenerContract } from '../../../lib/testing/listener-contract.js';
import { QUICK_DELIVERY } from '../../support/contract-faults.js';
import { type Gate, refuse, refuses } from '../../support/contract-gate.js';
import { linesOf } from '../../support/temp.js';
import { mockCluster } from './mock-cluster.js';
import { rabbit } from './rabbit.js';

// RabbitMQ refuses a message only for its size, which is a setting of the whole broker, and a full
// queue asks for a retry. So the refusal here is amqplib's, of a key that AMQP cannot hold.
describe('the contract of CloudEvents over AMQP', () => {
  const broker = rabbit();
  const cases = listenerContract({
    refuse,
    async create() {
      const gate: Gate = {};
      const queue = await broker.newQueue();
      const routingKey = (event: CloudEvent) =>
        refuses(gate, eventToEntry(event).message) ? 'k'.repeat(256) : queue;
      const sender = new AmqpSender({ connection: broker.connection, routingKey });
      const entries: LogEntry[] = [];
      async function received() {
        for (let message; (message = await broker.channel.get(queue, { noAck: true }));) {
          entries.push(eventToEntry(amqp.decode(message)));
        }
        return entries;
      }
      const listener = { use: new CloudEventListener({ sender }), delivery: QUICK_DELIVERY };
      return { gate, listener, received };
    },
  });
  for (const { name, run } of cases) it(name, run);
});

// The mock cluster checks no record, and kcat cannot make it answer with an error. So the producer
// throws what kafkajs makes of INVALID_RECORD, for a whole batch as a broker does.
describe('the contract of CloudEvents over Kafka', () => {
  const INVALID_RECORD = 87;
  const { createErrorFromCode } = createRequire(import.meta.url)('kafkajs/src/protocol/error.js');
  const cluster = mockCluster();
  const cases = listenerContract({
    refuse,
    create() {
      const gate: Gate = {};
      const topic = randomUUID();
      const client = new Kafka({ brokers: [cluster.address], logLevel: logLevel.NOTHING });
      // Order holds within one partition.
      const real = client.producer({ createPartitioner: () => () => 0 });
      const producer: Pick<Producer, 'connect' | 'send'> = {
        connect: () => real.connect(),
        send: (record) =>
          record.messages.some(({ value }) => refuses(gate, String(value)))
            ? Promise.reject(createErrorFromCode(INVALID_RECORD))
            : real.send(record),
      };
      async function received() {
        const kcat = (args: string) =>
          promisify(execFile)('kcat', `-b ${cluster.address} -t ${topic} -q ${args}`.split(' '));
        // Asking for a topic makes it.
        await kcat('-L');
        const { stdout } = await kcat('-C -p 0 -e');
        return linesOf(stdout).map((line) => readLine(line) as LogEntry);
      }
      const use = new CloudEventListener({ sender: new KafkaSender({ producer, topic }) });
      const listener = { use, delivery: QUICK_DELIVERY };
      return { gate, listener, received, cleanUp: () => real.disconnect() };
    },
  });
  for (const { name, run } of cases) it(name, run);
});
