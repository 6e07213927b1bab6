import { describe, expect, it } from '@jest/globals';
import { BullModule, getQueueToken, Processor, WorkerHost } from '@nestjs/bullmq';
import { RmqRecordBuilder, Transport } from '@nestjs/microservices';
import { connect } from 'amqplib';
import type { Job, Queue } from 'bullmq';
import { randomUUID } from 'node:crypto';
import { firstValueFrom } from 'rxjs';
import { Log, propagateClient, Trace, Tracer } from '../../../lib/index.js';
import { CALLER, closing, standalone } from '../../e2e/support/apps.js';
import { messageCases } from '../../e2e/support/message-cases.js';
import { expectCalled } from '../../support/calls.js';
import { startService as start, urlOf } from './service.js';

function redisAddress() {
  const { hostname, port, password } = new URL(urlOf('REDIS_URL'));
  return { host: hostname, port: Number(port || 6379), password: password || undefined };
}

describe('a Redis microservice', () => {
  messageCases('redis', () => start({ transport: Transport.REDIS, options: redisAddress() }));
});

describe('a RabbitMQ microservice', () => {
  function startRabbit() {
    const url = urlOf('AMQP_URL');
    const queue = `logwright-${randomUUID()}`;
    closing({
      async close() {
        const connection = await connect(url);
        await (await connection.createChannel()).deleteQueue(queue);
        await connection.close();
      },
    });
    return start({ transport: Transport.RMQ, options: { urls: [url], queue } });
  }

  messageCases('rmq', startRabbit);

  it("reads a record's own headers, which a client that propagates leaves alone", async () => {
    const { app, client, logs, prefix } = await startRabbit();
    propagateClient(Object.assign(client, { setOnDispatchHook: undefined }));
    const send = (headers: Record<string, string>) => {
      const record = new RmqRecordBuilder(1).setOptions({ headers }).build();
      return app
        .get(Tracer)
        .trace('Send', () => firstValueFrom(client.send(`${prefix}echo`, record)));
    };
    await send({ traceparent: CALLER.traceparent });
    await logs.waitFor({ category: 'Rpc', activityId: CALLER.activityId });
    logs.reset();
    await send({ 'X-Request-Id': 'r-1' });
    const closed = await logs.waitFor({ category: 'Rpc', properties: { requestId: 'r-1' } });
    expect(closed.activityId).toBe(logs.find('Send')?.activityId);
  });
});

describe('a BullMQ processor', () => {
  it("has a new id for each job, or the producer's, and tells of a failure", async () => {
    const name = `logwright-${randomUUID()}`;
    @Processor(name)
    @Trace()
    class Mailer extends WorkerHost {
      constructor(private readonly log: Log) {
        super();
      }
      async process(job: Job) {
        this.log.info('mailing');
        if (job.name === 'bad') throw new Error('no address');
      }
    }
    const imports = [
      BullModule.forRoot({ connection: redisAddress() }),
      BullModule.registerQueue({ name }),
    ];
    const { app, logs } = await standalone({ imports, providers: [Mailer] });
    const queue = app.get<Queue>(getQueueToken(name));
    closing({
      async close() {
        await app.get(Mailer).worker.close();
        await queue.obliterate({ force: true });
      },
    });
    const tracer = app.get(Tracer);
    await tracer.trace('Produce', async () => {
      await queue.add('linked', { to: 'ada', ...tracer.headers() });
      await queue.add('plain', { to: 'bob' });
      await queue.add('bad', {});
    });
    await logs.waitFor({ level: 'error' });

    const jobs = logs.findAll('Mailer.process');
    const producer = logs.find('Produce');
    expect(jobs).toMatchObject([
      {
        properties: { queue: name, job: 'linked', jobId: '1', attempt: 1 },
      },
      { level: 'info', properties: { job: 'plain' } },
      { level: 'error', error: { message: 'no address' } },
    ]);
    expectCalled(producer!, jobs[0]);
    expect(new Set(jobs.map((entry) => entry.activityId)).size).toBe(3);
    expect(logs.findAll('mailing').map((entry) => entry.activityId)).toEqual(
      jobs.map((entry) => entry.activityId),
    );
  });
});
