import { afterEach } from '@jest/globals';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import type { ListenerOptions } from '../../lib/config/options/listener-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { TEST_MESSAGE } from '../../lib/core/sinks/test-entry.js';
import type { DeliveryOptions } from '../../lib/delivery/options.js';
import { linesOf } from '../support/temp.js';

const cleanups: (() => unknown)[] = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Runs `cleanup` when the test ends. */
export function later(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

/** A deadline that no passing test meets, however loaded the machine is. */
export const LONG = 40_000;
export const QUICK_RETRY = { min: 1, max: 5 };

/** The texts `from` to `to`, less the last. */
export function numbers(from: number, to: number) {
  return Array.from({ length: to - from }, (_, index) => String(from + index));
}

export function foreignEntries(messages: string[]): LogEntry[] {
  const shared = { time: 1, level: 'info' as const, categories: ['Elsewhere'] };
  return messages.map((message) => ({ ...shared, message, id: `id-${message}` }));
}

/** Whether an entry is one that marks a gap. */
export const isGapMarker = (entry: Pick<LogEntry, 'categories' | 'properties'>) =>
  entry.categories?.[0] === 'Logwright' && entry.properties?.dropped !== undefined;

/** A writer with one listener, named `remote`, that records the failures that it reports. */
export function writerWith(remote: ListenerOptions) {
  const failures: LogEntry[] = [];
  const writer = createLogWriter({
    flushTimeout: LONG,
    level: 'verbose',
    listeners: { remote, failures: { write: (entry: LogEntry) => void failures.push(entry) } },
    specialSources: { all: ['remote'], errors: ['failures'] },
  });
  later(() => writer.close(0));
  return {
    writer,
    failures,
    reported: () => failures.map((each) => `${each.message}: ${each.error?.message}`).join('\n'),
    stats: () => writer.stats().remote!,
    log: (messages: string[]) => messages.forEach((message) => writer.info(message)),
  };
}

/** A batch listener that a test steers through `behave`, which may throw or hang. */
export class Destination {
  readonly attempts: string[][] = [];
  /** What it has taken, but for the `marks` and test entries. */
  readonly received: LogEntry[] = [];
  readonly marks: LogEntry[] = [];
  readonly signals: AbortSignal[] = [];
  closed = 0;
  behave: (messages: string[]) => unknown = () => undefined;

  get messages() {
    return this.received.map((entry) => entry.message);
  }

  down() {
    this.behave = () => Promise.reject(new Error('it is down'));
    return this;
  }

  hang() {
    this.behave = () => new Promise(() => undefined);
    return this;
  }

  up() {
    this.behave = () => undefined;
  }

  /** Holds each attempt until the returned function is called. */
  hold() {
    let open!: () => void;
    const opened = new Promise<void>((resolve) => (open = resolve));
    this.behave = () => opened;
    return open;
  }

  // Not async, so that a throw from `behave` is synchronous.
  send(entries: readonly LogEntry[], signal: AbortSignal) {
    const messages = entries.map((entry) => entry.message);
    this.attempts.push(messages);
    this.signals.push(signal);
    return Promise.resolve(this.behave(messages)).then(() => {
      for (const entry of entries) {
        if (entry.message !== TEST_MESSAGE)
          (isGapMarker(entry) ? this.marks : this.received).push(entry);
      }
    });
  }

  close() {
    this.closed++;
  }
}

export function queueTo(destination: Destination, delivery: DeliveryOptions = {}) {
  const defaults = { retry: QUICK_RETRY, timeout: LONG };
  return writerWith({ use: destination, delivery: { ...defaults, ...delivery } });
}

export interface Received extends Pick<IncomingMessage, 'method' | 'url' | 'headers'> {
  body: string;
}

/** A loopback HTTP server. `answer` may be replaced; `taken` has the requests that got a 2xx. */
export async function startServer(tls?: object) {
  const requests: Received[] = [];
  const taken: Received[] = [];
  const handle = (request: IncomingMessage, response: ServerResponse) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const { method, url, headers } = request;
      const bytes = Buffer.concat(chunks);
      const body = (headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes).toString();
      const received = { method, url, headers, body };
      requests.push(received);
      fake.answer(response, received);
      if (response.writableEnded && response.statusCode < 300) taken.push(received);
    });
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  });
  const entries = () => taken.flatMap(({ body }) => linesOf(body).map((line) => JSON.parse(line)));
  const fake = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    taken,
    entries,
    messages: () =>
      entries().flatMap((entry) =>
        isGapMarker(entry) || entry.message === TEST_MESSAGE ? [] : [entry.message],
      ),
    answer: ((response) => response.end()) as (out: ServerResponse, request: Received) => unknown,
    answerWith(status: number) {
      fake.answer = (response) => response.writeHead(status).end();
    },
  };
  return fake;
}
