import { Redis } from 'ioredis';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from './driver-writer.js';

const HOST = '127.0.0.1';

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function startNode(port, busPort) {
  const dir = mkdtempSync(join(tmpdir(), 'logwright-redis-'));
  const options = { bind: HOST, port, dir, 'cluster-enabled': 'yes', 'cluster-port': busPort };
  const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const child = spawn('redis-server', args);
  const exited = once(child, 'exit');
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  await until(() => output.includes('Ready to accept'));
  const client = new Redis(port, HOST);
  async function stop() {
    client.disconnect();
    child.kill('SIGKILL');
    await exited;
    rmSync(dir, { recursive: true });
  }
  return { client, stop };
}

/** Starts a cluster of two `redis-server` processes on loopback, each with half of the slots. */
export async function startCluster() {
  const [port, busPort, otherPort, otherBusPort] = await freePorts(4);
  const nodes = await Promise.all([startNode(port, busPort), startNode(otherPort, otherBusPort)]);
  await nodes[0].client.cluster('ADDSLOTSRANGE', 0, 8191);
  await nodes[1].client.cluster('ADDSLOTSRANGE', 8192, 16383);
  await nodes[0].client.cluster('MEET', HOST, otherPort, otherBusPort);
  for (const { client } of nodes) {
    await until(async () => (await client.cluster('INFO')).includes('cluster_state:ok'));
  }
  return {
    addresses: [port, otherPort].map((each) => ({ host: HOST, port: each })),
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
