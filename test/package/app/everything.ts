// Uses each part of the root that loads on first use, and prints what arrived where.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { createLogWriter, type LogStore } from 'nestjs-logwright';

async function main() {
  const arrived: Record<string, string> = {};
  const server = createServer(async (request, response) => {
    arrived[request.url!.slice(1)] = await text(request);
    response.end();
  }).listen(0, '127.0.0.1');
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await Promise.all([once(server, 'listening'), once(socket, 'listening')]);
  const datagram = once(socket, 'message');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  writeFileSync('logging.json', '{ "redact": { "presets": "email", "patterns": "order-\\\\d" } }');
  const writer = createLogWriter({
    configFile: 'logging.json',
    listeners: {
      file: { type: 'file', path: 'app.log', format: 'ecs', roll: { size: '1MB', compress: true } },
      xml: { type: 'xml', path: 'app.xml' },
      store: { type: 'store', path: 'store' },
      http: { type: 'http', url: `${url}/http`, delivery: { spool: 'spool' } },
      webhook: { type: 'webhook', url: `${url}/webhook`, text: '{message}' },
      syslog: { type: 'syslog', port: socket.address().port },
    },
  });
  writer.info('order-7 is for ann@example.com');
  await writer.flush();

  for await (const entry of writer.listener<LogStore>('store')!.read()) {
    arrived.store = entry.message;
  }
  arrived.file = readFileSync('app.log', 'utf8');
  arrived.xml = readFileSync('app.xml.entries', 'utf8');
  arrived.syslog = String((await datagram)[0]);
  console.log(JSON.stringify(arrived));
  await writer.close();
  server.close();
  socket.close();
}

void main();
