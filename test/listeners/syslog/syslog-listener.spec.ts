import { describe, expect, test } from '@jest/globals';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { createServer as createSecureServer } from 'node:tls';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { jsonLineWithId } from '../../../lib/core/entry/json-line.js';
import { LEVELS } from '../../../lib/core/entry/levels.js';
import { syslogMessage } from '../../../lib/listeners/syslog/syslog-message.js';
import { withDefaults } from '../../../lib/listeners/syslog/syslog-type.js';
import { later, LONG, numbers, QUICK_RETRY, writerWith } from '../../delivery/harness.js';
import { selfSigned } from '../../support/certificate.js';
import { until } from '../../support/until.js';

const ENTRY: LogEntry = {
  time: Date.parse('2026-12-19T10:00:00.123Z'),
  level: 'warn',
  message: 'low stock',
  categories: ['Orders', 'Audit'],
  service: 'shop',
  host: 'web-1',
  pid: 42,
  id: 'e1',
};

const messageOf = (changes: Partial<LogEntry>, options = {}) =>
  syslogMessage(
    withDefaults(options),
    (entry) => entry.message,
  )({ ...ENTRY, ...changes }).toString();

describe('a syslog message', () => {
  test('has the header of RFC 5424', () => {
    expect(messageOf({})).toBe('<12>1 2026-12-19T10:00:00.123Z web-1 shop 42 Orders - low stock');
  });

  test('has a priority made of the facility and the level', () => {
    const priorities = LEVELS.map((level) =>
      messageOf({ level }, { facility: 'local4' }).slice(0, 5),
    );
    expect(priorities).toEqual(['<167>', '<167>', '<166>', '<164>', '<163>', '<162>', '<165>']);
  });

  test('keeps each header field one short ASCII word', () => {
    const entry = { host: '', service: 'my shöp\n', pid: undefined, categories: ['x'.repeat(50)] };
    expect(messageOf(entry).split(' ').slice(2, 6)).toEqual(['-', 'my_sh_p_', '-', 'x'.repeat(32)]);
  });

  test('cannot be made into two by logged text', () => {
    expect(messageOf({ message: 'a\n<0>1 forged\0' })).toMatch(/ - a\\n<0>1 forged\\u0000$/);
  });

  test('escapes the values of structured data', () => {
    expect(messageOf({ id: 'a"]\\' }, { structuredDataId: 'log@32473' })).toContain(
      ' [log@32473 id="a\\"\\]\\\\" level="warn"] ',
    );
  });

  test('marks text that is not ASCII as UTF-8, unless it is JSON or told not to', () => {
    expect(messageOf({ message: 'é' })).toMatch(/ - \ufeffé$/);
    expect(messageOf({ message: 'é' }, { bom: false })).toMatch(/ - é$/);
    const json = syslogMessage(withDefaults({}), jsonLineWithId)({ ...ENTRY, message: 'é' });
    expect(json.toString()).toContain(' - {"time"');
  });

  test.each([1024, 1025, 1026, 1027])('is cut to %d bytes between characters', (maxSize) => {
    const message = messageOf({ message: '😀'.repeat(500) }, { maxSize });
    expect(message).toMatch(/😀\.\.\.\[cut\]$/u);
    expect(maxSize - Buffer.byteLength(message)).toBeGreaterThanOrEqual(0);
    expect(maxSize - Buffer.byteLength(message)).toBeLessThan(4);
  });
});

/** A server that reads octet-counted frames. */
async function startStreamServer(tls?: object) {
  const frames: string[] = [];
  const sockets: Socket[] = [];
  const read = (socket: Socket) => {
    let rest = Buffer.alloc(0);
    sockets.push(socket.on('error', () => undefined));
    socket.on('data', (chunk: Buffer) => {
      rest = Buffer.concat([rest, chunk]);
      for (let space = rest.indexOf(' '); space > 0; space = rest.indexOf(' ')) {
        const end = space + 1 + Number(rest.toString('latin1', 0, space));
        if (end > rest.length) break;
        frames.push(rest.toString('utf8', space + 1, end));
        rest = rest.subarray(end);
      }
    });
  };
  const server = tls ? createSecureServer(tls, read) : createServer(read);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => new Promise((resolve) => server.close(resolve)));
  return { frames, sockets, port: (server.address() as AddressInfo).port };
}

const delivery = { retry: QUICK_RETRY, timeout: LONG };
const syslog = (options: object) => writerWith({ type: 'syslog', delivery, ...options });
const textsOf = (frames: string[]) =>
  frames.map((frame) => JSON.parse(frame.slice(frame.indexOf('{'))).message);

describe('the syslog listener', () => {
  test('sends one message a datagram', async () => {
    const frames: string[] = [];
    const daemon = createSocket('udp4', (datagram) => frames.push(datagram.toString()));
    await once(daemon.bind(0, '127.0.0.1'), 'listening');
    later(() => daemon.close());
    syslog({ host: 'localhost', port: daemon.address().port }).log(numbers(0, 20));
    await until(() => frames.length === 20);
    expect(textsOf(frames)).toEqual(numbers(0, 20));
  });

  test.each(['tcp', 'tls'])(
    'frames messages by their length in bytes over %s',
    async (protocol) => {
      const identity = protocol === 'tls' ? selfSigned() : undefined;
      const { frames, sockets, port } = await startStreamServer(identity);
      const { writer, log } = syslog({ port, protocol, tls: identity && { ca: identity.cert } });
      const messages = numbers(0, 1200).map((n) => `${n} é😀\n`);
      log(messages);
      await writer.close();
      await until(() => frames.length === 1200 && sockets[0]?.closed);
      expect(textsOf(frames)).toEqual(messages);
      expect(sockets).toHaveLength(1);
    },
  );

  test('connects again after the daemon has hung up', async () => {
    const { frames, sockets, port } = await startStreamServer();
    const { log } = syslog({ port, protocol: 'tcp' });
    log(['before']);
    await until(() => frames.length === 1);
    await once(sockets[0]!.end(), 'close');
    log(['after']);
    await until(() => frames.length === 2);
    expect(textsOf(frames)).toEqual(['before', 'after']);
  });

  test('keeps its entries from a daemon that it does not trust', async () => {
    const { frames, port } = await startStreamServer(selfSigned());
    const { log, reported, stats } = syslog({ port, protocol: 'tls' });
    log(['kept']);
    await until(() => reported().includes('certificate'));
    expect([frames, stats().queued]).toEqual([[], 1]);
  });

  test.each([
    [{ host: 'logs.example.com:514' }, 'host: "logs.example.com:514" is not a host'],
    [{ facility: 'locl0' }, 'did you mean "local0"?'],
    [{ protocol: 'tcp', tls: {} }, 'tls: it has no effect over tcp'],
    [{ tls: { ca: 'missing.pem' } }, 'tls.ca: "missing.pem" is neither PEM text nor a file'],
    [{ maxSize: '1MB' }, 'the most for udp is 65507'],
    [{ structuredDataId: 'no number' }, 'write it like "log@32473"'],
  ])('refuses %j', (options, fault) => {
    expect(() => syslog(options)).toThrow(fault);
  });
});
