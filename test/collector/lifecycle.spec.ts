import { describe, expect, it } from '@jest/globals';
import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import { LogWriter } from '../../lib/core/writer/log-writer.js';
import { LONG, numbers, QUICK_RETRY, writerWith } from '../delivery/harness.js';
import { closing, gate, PLATFORMS } from '../e2e/support/apps.js';
import { entryWith } from '../support/numbered-entries.js';
import { until } from '../support/until.js';
import { collectorApp, HEADERS, lines } from './collector-app.js';

function senderTo(url: string) {
  const delivery = { retry: QUICK_RETRY, timeout: LONG, batch: { interval: 0 } };
  const sender = writerWith({ type: 'http', url: `${url}/logs`, headers: HEADERS, delivery });
  const log = sender.writer.getLogger('Test');
  return { ...sender, log: (messages: string[]) => messages.forEach((each) => log.info(each)) };
}

/** Starts a request on a connection that the client would keep open. */
function begin(url: string) {
  const agent = new Agent({ keepAlive: true });
  closing({ close: () => agent.destroy() });
  const sending = request(`${url}/logs`, { method: 'POST', headers: HEADERS, agent });
  sending.on('error', () => undefined);
  const answer = once(sending, 'response').then(([response]: IncomingMessage[]) => [
    response?.resume().statusCode,
    response?.headers.connection,
  ]);
  return { sending, answer };
}

describe.each(PLATFORMS)('the collector on %s', (platform) => {
  it('answers 503 while its logging is switched off, and the sender keeps the entries', async () => {
    const { app, url, messages } = await collectorApp(platform);
    const switchTo = (enabled: boolean) =>
      app.get(LogWriter).configure((options) => void (options.enabled = enabled));
    const { writer, log, stats, reported } = senderTo(url);
    switchTo(false);
    log(numbers(0, 5));
    await until(() => reported().includes('answered 503'));
    expect(stats()).toEqual({ accepted: 5, written: 0, dropped: 0, queued: 5 });
    switchTo(true);
    await writer.flush();
    expect(messages()).toEqual(numbers(0, 5));
  });

  it('finishes a batch that has arrived when the app closes, and refuses one that has not', async () => {
    const [reached, released] = [gate(), gate()];
    const enrich = () => (reached.open(), released.opened.then(() => undefined));
    const { app, url, messages } = await collectorApp(platform, { enrich, timeout: '1h' });
    const whole = begin(url);
    whole.sending.end(lines(entryWith({ message: 'whole' })));
    await reached.opened;
    const arrived = once(app.getHttpServer(), 'request');
    const partial = begin(url);
    partial.sending.write(lines(entryWith({ message: 'partial' })));
    await arrived;

    const closed = app.close();
    expect(await partial.answer).toEqual([503, 'close']);
    released.open();
    expect(await whole.answer).toEqual([200, 'close']);
    await closed;
    expect(messages()).toEqual(['whole']);
  });

  it('closes under a sender that never pauses, and has written all that it acknowledged', async () => {
    let received = 0;
    const enrich = async (): Promise<undefined> => {
      sender.log([String(++received)]);
      if (received === 20) await until(() => !app.getHttpServer().listening);
      return undefined;
    };
    const { app, url, messages } = await collectorApp(platform, { enrich, rateLimit: false });
    const sender = senderTo(url);
    sender.log(['0']);
    await until(() => received === 20);
    await app.close();
    await until(() => sender.failures.length > 0);
    expect(messages()).toEqual(numbers(0, sender.stats().written));
    expect(sender.stats()).toMatchObject({ dropped: 0, queued: 1 });
  });
});

describe('a sender and a collector', () => {
  it('lose and repeat nothing at the limits of size and rate', async () => {
    const limits = { maxBodySize: 4000, rateLimit: { requests: 10, per: 500 } };
    const { url, messages, failures } = await collectorApp('fastify', limits);
    const { writer, log, stats } = senderTo(url);
    log(numbers(0, 150));
    await writer.flush();
    expect(messages()).toEqual(numbers(0, 150));
    expect(stats()).toMatchObject({ written: 150, dropped: 0 });
    expect(failures.map(({ message }) => message)).toContain('collector: answered 413');
  });

  it.each([
    ['first', ['bad', '0', '1', '2']],
    ['among others', ['0', 'bad', '1', '2']],
    ['alone', ['bad']],
  ])("get past an entry that the collector's destination refuses (%s)", async (_, batch) => {
    const stored: string[] = [];
    const send = async (entries: readonly LogEntry[]) => {
      const messages = entries.map(({ message }) => message);
      if (messages.includes('bad')) throw new DeliveryError('no', { kind: 'rejected' });
      stored.push(
        ...entries.flatMap((each) => (each.categories[0] === 'Test' ? each.message : [])),
      );
    };
    const remote = { use: { send }, delivery: { retry: QUICK_RETRY } };
    const { url, failures } = await collectorApp('fastify', {}, { listeners: { remote } });
    const { writer, log } = senderTo(url);
    log(batch);
    await until(() => failures.length > 0);
    log(['last']);
    expect(await writer.flush(15_000)).toEqual({ complete: true, pending: 0 });
    expect(stored.sort()).toEqual([...batch.filter((each) => each !== 'bad'), 'last']);
  });
});
