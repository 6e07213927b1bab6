import { describe, expect, it } from '@jest/globals';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { http, pulsar } from '../../lib/cloudevents/index.js';
import { LogCollectorModule } from '../../lib/collector/index.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { EmailListener } from '../../lib/listeners/email/index.js';
import type { MemoryListener } from '../../lib/listeners/memory/memory-listener.js';
import {
  CloudEventListener,
  eventToEntry,
  FetchSender,
  PulsarSender,
} from '../../lib/messaging/index.js';
import { LogStore } from '../../lib/store/log-store.js';
import {
  type ContractOptions,
  type ContractSubject,
  listenerContract,
  type ReceivedEntry,
} from '../../lib/testing/listener-contract.js';
import { closing, serve } from '../e2e/support/apps.js';
import { pulsarStandIn } from '../messaging/pulsar-stand-in.js';
import { program, run } from '../support/child.js';
import { PROXY_FAULTS, QUICK_DELIVERY } from '../support/contract-faults.js';
import { type Gate, refuse, refuses } from '../support/contract-gate.js';
import { startMailServer } from '../support/mail-server.js';
import { startProxy } from '../support/proxy.js';
import { linesOf, tempFolder } from '../support/temp.js';

/** A line that is not sent anywhere has no `id`. */
const IN_A_LINE = (
  'time level categories activityId spanId parentSpanId kind durationMs priority eventId title ' +
  'properties error service host pid'
).split(' ') as (keyof LogEntry)[];

const BATCH = { 'content-type': 'application/cloudevents-batch+json' };

function contract<Subject extends ContractSubject>(
  name: string,
  options: ContractOptions<Subject>,
) {
  describe(`the contract of ${name}`, () => {
    for (const each of listenerContract({ timeoutMs: 45_000, ...options })) it(each.name, each.run);
  });
}

const contentOf = (path: string) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

function fromJson(line: string): ReceivedEntry {
  const entry = JSON.parse(line);
  return { ...entry, time: Date.parse(entry.time) };
}

function fromXml(escaped = '') {
  const named: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"' };
  return escaped.replace(
    /&(?:#(\d+)|(\w+));/g,
    (_, code, name) => named[name] ?? String.fromCharCode(code),
  );
}

/** A server that keeps the body of each request, or answers 400. */
async function gatedServer() {
  const gate: Gate = {};
  const bodies: string[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined || refuses(gate, body)) response.statusCode = 400;
    else bodies.push(body);
    response.end();
  });
  await once(closing(server).listen(0, '127.0.0.1'), 'listening');
  const proxy = closing(await startProxy({ port: (server.address() as AddressInfo).port }));
  return { gate, bodies, proxy, url: `http://127.0.0.1:${proxy.port}` };
}

/** A daemon has no way to refuse an entry, but a format has. */
function gatedFormat() {
  const gate: Gate = {};
  function format({ message }: LogEntry) {
    if (refuses(gate, message)) throw new Error('refused');
    return message;
  }
  return { gate, format };
}

/** The text after the seven fields of an RFC 5424 header. */
const fromSyslog = (message: Buffer) => ({
  message: message.toString().replace(/^(?:\S+ ){7}\ufeff?/, ''),
});

contract('a file', {
  keeps: IN_A_LINE,
  create() {
    const path = join(tempFolder(), 'app.log');
    return {
      listener: { type: 'file', path },
      received: () => linesOf(contentOf(path)).map(fromJson),
    };
  },
});

contract('an XML file', {
  keeps: ['time', 'level', 'categories'],
  create() {
    const path = join(tempFolder(), 'app.xml');
    const element = /<entry time="(.*?)" level="(.*?)".*?<message>(.*?)<\/message>(.*)<\/entry>/g;
    const received = () =>
      [...contentOf(`${path}.entries`).matchAll(element)].map(
        ([, time = '', level, message, rest = '']) => ({
          time: Date.parse(time),
          level: level as LogEntry['level'],
          message: fromXml(message),
          categories: [...rest.matchAll(/<category>(.*?)</g)].map(([, name]) => fromXml(name)),
        }),
      );
    return { listener: { type: 'xml', path }, received };
  },
});

contract('a store', {
  create() {
    const path = tempFolder();
    async function received() {
      const entries = [];
      for await (const entry of LogStore.open(path).read()) entries.push(entry);
      return entries;
    }
    return { listener: { type: 'store', path }, received };
  },
});

contract('memory', {
  create: () => ({
    listener: { type: 'memory', maxEntries: 2000 },
    received: (writer) => writer.listener<MemoryListener>('subject')?.snapshot() ?? [],
  }),
});

contract('HTTP to a collector', {
  dropsRepeats: true,
  faults: PROXY_FAULTS,
  async create() {
    const imports = [LogCollectorModule.forRoot({ allowAnonymous: true })];
    const { url, logs } = await serve('fastify', { imports });
    const proxy = closing(await startProxy(url));
    const listener = {
      type: 'http',
      url: proxy.through(`${url}/logs`),
      gzip: true,
      delivery: QUICK_DELIVERY,
    } as const;
    return { proxy, listener, received: () => logs.entries };
  },
});

contract('HTTP to another server', {
  refuse,
  async create() {
    const { gate, bodies, url } = await gatedServer();
    const listener = { type: 'http', url, delivery: QUICK_DELIVERY } as const;
    return { gate, listener, received: () => bodies.flatMap(linesOf).map(fromJson) };
  },
});

contract('CloudEvents over HTTP', {
  refuse,
  async create() {
    const { gate, bodies, url } = await gatedServer();
    const use = new CloudEventListener({ sender: new FetchSender({ url, mode: 'batch' }) });
    const eventsOf = (body: string) => http.decodeAll({ headers: BATCH, body });
    const received = () => bodies.flatMap(eventsOf).map(eventToEntry);
    return { gate, listener: { use, delivery: QUICK_DELIVERY }, received };
  },
});

contract('CloudEvents over a stand-in for Pulsar', {
  refuse,
  create() {
    const gate: Gate = {};
    const topic = pulsarStandIn({ maxMessageSize: 5 * 1024 * 1024 });
    // The sender takes one of the client's errors as a refusal: that of a message's size.
    const producer: typeof topic.producer = {
      ...topic.producer,
      send: (message) =>
        refuses(gate, String(message.data))
          ? Promise.reject(new Error('Failed to send message: MessageTooBig'))
          : topic.producer.send(message),
    };
    const use = new CloudEventListener({ sender: new PulsarSender({ producer }) });
    const received = () => topic.waiting.map((message) => eventToEntry(pulsar.decode(message)));
    return { gate, listener: { use, delivery: QUICK_DELIVERY }, received };
  },
});

contract('a webhook', {
  refuse,
  keeps: ['level'],
  entries: 30,
  faults: PROXY_FAULTS,
  async create() {
    const { gate, bodies, proxy, url } = await gatedServer();
    const json = { message: '{message}', level: '{level}' };
    const listener = {
      type: 'webhook',
      url,
      json,
      escape: 'none',
      delivery: QUICK_DELIVERY,
    } as const;
    return { gate, proxy, listener, received: () => bodies.map((body) => JSON.parse(body)) };
  },
});

contract('syslog over TCP', {
  refuse,
  keeps: [],
  acknowledges: false,
  async create() {
    const messages: ReceivedEntry[] = [];
    const server = createTcpServer((socket) => {
      let rest = Buffer.alloc(0);
      socket
        .on('error', () => undefined)
        .on('data', (chunk) => {
          rest = Buffer.concat([rest, chunk]);
          for (let start; (start = rest.indexOf(' ') + 1) > 0;) {
            const end = start + Number(rest.toString('latin1', 0, start));
            if (end > rest.length) break;
            messages.push(fromSyslog(rest.subarray(start, end)));
            rest = rest.subarray(end);
          }
        });
    });
    await once(closing(server).listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address() as AddressInfo;
    const { gate, format } = gatedFormat();
    const listener = {
      type: 'syslog',
      protocol: 'tcp',
      host: '127.0.0.1',
      port,
      format,
    } as const;
    return { gate, listener, received: () => messages };
  },
});

contract('syslog over UDP', {
  refuse,
  keeps: [],
  acknowledges: false,
  // Few enough for the socket's buffer, which drops the rest.
  entries: 30,
  async create() {
    const messages: ReceivedEntry[] = [];
    const socket = createSocket('udp4', (message) => messages.push(fromSyslog(message)));
    await once(closing(socket).bind(0, '127.0.0.1'), 'listening');
    const { port } = socket.address();
    const { gate, format } = gatedFormat();
    const listener = {
      type: 'syslog',
      host: '127.0.0.1',
      port,
      format,
    } as const;
    return { gate, listener, received: () => messages };
  },
});

contract('email, with a mail for each entry', {
  refuse,
  keeps: ['level'],
  entries: 4,
  faults: {
    'a refusal for now'({ refuse }) {
      refuse.recipient = 450;
      return () => delete refuse.recipient;
    },
  },
  async create() {
    const { transport, mails, refuse } = closing(await startMailServer());
    const use = new EmailListener({
      transport,
      to: 'ops@example.com',
      subject: '{level}',
      body: '{message}',
    });
    const delivery = { ...QUICK_DELIVERY, batch: { entries: 1, interval: 0, spacing: 0 } };
    const received = () =>
      mails.map((mail) => ({ level: mail.subject as LogEntry['level'], message: mail.text }));
    const gate: Gate = {};
    refuse.content = (mail) => (refuses(gate, mail.text) ? 550 : undefined);
    return { gate, refuse, listener: { use, delivery }, received };
  },
});

describe('the contract of the console', () => {
  it('holds in a process of its own, with no test runner', async () => {
    const path = join(tempFolder(), 'stdout');
    const main = program(`
      import { readFileSync } from 'node:fs';
      import { listenerContract } from './lib/testing/listener-contract.js';
      const read = () => readFileSync(process.argv[2], 'utf8').split('\\n').slice(0, -1);
      const parse = (line) => JSON.parse(line, (key, value) => (key === 'time' ? Date.parse(value) : value));
      function create() {
        const before = read().length;
        return { listener: { type: 'console' }, received: () => read().slice(before).map(parse) };
      }
      const cases = listenerContract({ create, keeps: ${JSON.stringify(IN_A_LINE)} });
      for (const { run } of cases) await run();
      console.error(cases.length + ' passed');
    `);
    const stdout = openSync(path, 'a');
    const result = await run(main, [path], { stdio: ['ignore', stdout, 'pipe'] });
    closeSync(stdout);
    expect(result).toMatchObject({ code: 0, stderr: '7 passed\n' });
  });
});
