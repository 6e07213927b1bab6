import { expect } from '@jest/globals';
import fc from 'fast-check';
import { LogCollectorModule } from '../../lib/collector/index.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { closing, serve } from '../e2e/support/apps.js';
import { program, start } from '../support/child.js';
import { type Proxy, startProxy } from '../support/proxy.js';
import { tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';

/** A destination of the run, behind a proxy. */
export interface Target {
  /** What the sender is told of it. */
  readonly address: Record<string, string>;
  readonly proxy: Proxy;
  /** Makes the server answer with errors. Resolves to a test for its having done so. */
  fail(): Promise<() => boolean>;
  mend(): Promise<void>;
  /** Grows when entries arrive. */
  progress(): Promise<number>;
  /** The entries' numbers, in the order of their arrival. */
  numbers(): Promise<number[]>;
}

const FAULTS = ['outage', 'hang', 'lost replies', 'server errors'] as const;
const KILLS = ['never', 'during the fault', 'during the recovery'] as const;

/** It logs the range that each line of its input names, and says so once that turn has ended. */
const sender = program(`
  import { createInterface } from 'node:readline';
  import { setImmediate as nextTurn } from 'node:timers/promises';
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { DatabaseListener } from './lib/listeners/database/index.js';

  const { spool, collector, postgres, table } = JSON.parse(process.argv[2]);
  const delivery = { spool, timeout: '1s', batch: { interval: 0 }, retry: { min: 20, max: 200 } };
  const headers = { authorization: 'Bearer secret' };
  const listeners = { collector: { type: 'http', url: collector, headers, gzip: true, delivery } };
  const pool = postgres && new (await import('pg')).default.Pool({ connectionString: postgres });
  if (pool) listeners.db = { use: new DatabaseListener({ client: pool, table }), delivery };
  const writer = createLogWriter({ listeners, specialSources: { all: Object.keys(listeners), errors: [] } });

  for await (const line of createInterface({ input: process.stdin })) {
    const [from, to] = JSON.parse(line);
    for (let n = from; n < to; n++) {
      writer.audit(String(n), { n });
      if (n % 250 === 0) await nextTurn();
    }
    await nextTurn();
    await nextTurn();
    console.log('logged ' + to + '.');
  }
  console.log(JSON.stringify(await writer.flush(120_000)));
  await writer.close();
  await pool?.end();
`);

/** A real collector. Its errors are a 500 from its guard, then a 503 from its listener, in turn. */
export async function collectorTarget(): Promise<Target> {
  const numbers: number[] = [];
  let failing = false;
  let failures = 0;
  function failIf(turn: number) {
    if (!failing || failures % 2 !== turn) return true;
    failures++;
    throw new Error('a fault of the test');
  }
  const write = ({ message }: LogEntry) => void (failIf(1) && numbers.push(Number(message)));
  const guard = { canActivate: () => failIf(0) };
  const { url } = await serve(
    'fastify',
    { imports: [LogCollectorModule.forRoot({ token: 'secret', guard })] },
    {
      options: {
        listeners: { numbers: { use: { write }, level: 'audit' } },
        specialSources: { all: ['numbers'], errors: [] },
      },
    },
  );
  const proxy = closing(await startProxy(url));
  return {
    address: { collector: proxy.through(`${url}/logs`) },
    proxy,
    async fail() {
      const before = failures;
      failing = true;
      return () => failures > before;
    },
    mend: async () => void (failing = false),
    progress: async () => numbers.length,
    numbers: async () => numbers,
  };
}

/** Starts a fault, and gives a test for the sender's having met it. */
async function begin(fault: (typeof FAULTS)[number], target: Target, awaitTimeout: boolean) {
  const { proxy } = target;
  const { connections, swallowed } = proxy;
  if (fault === 'server errors') return target.fail();
  if (fault === 'outage') proxy.cut();
  else if (fault === 'hang') proxy.hang();
  else proxy.loseReplies();
  const reconnects = fault === 'outage' || (fault === 'hang' && awaitTimeout);
  return () => (reconnects ? proxy.connections > connections : proxy.swallowed > swallowed);
}

/**
 * Logs `count` numbered entries in a process of its own, through each pairing of a fault and a
 * moment for SIGKILL in an order that `seed` picks, and checks what every target then holds.
 */
export async function runFaults(targets: Target[], count: number, seed: number) {
  const pairs = FAULTS.flatMap((fault) => KILLS.map((kill) => ({ fault, kill })));
  const [steps = []] = fc.sample(fc.shuffledSubarray(pairs, { minLength: pairs.length }), {
    seed,
    numRuns: 1,
  });
  const settings = Object.assign({ spool: tempFolder() }, ...targets.map(({ address }) => address));
  const launch = () => start(sender, [JSON.stringify(settings)]);
  let current = launch();

  async function restart() {
    current.child.kill('SIGKILL');
    expect(await current.ended).toMatchObject({ signal: 'SIGKILL', stderr: '' });
    current = launch();
  }

  for (const [index, { fault, kill }] of steps.entries()) {
    const [from, to] = [index, index + 1].map((n) => Math.round((n * count) / steps.length));
    const met = await Promise.all(targets.map((target) => begin(fault, target, kill === 'never')));
    const before = await Promise.all(targets.map((target) => target.progress()));
    current.child.stdin?.write(`[${from},${to}]\n`);
    await until(() => current.output.stdout.includes(`logged ${to}.`) || current.output.stderr);
    expect(current.output.stderr).toBe('');
    await until(() => met.every((test) => test()));
    if (kill === 'during the fault') await restart();

    for (const target of targets) {
      await target.mend();
      target.proxy.restore();
    }
    for (const [at, target] of targets.entries()) {
      await until(async () => (await target.progress()) > (before[at] as number));
    }
    if (kill === 'during the recovery') await restart();
  }

  current.child.stdin?.end();
  const { code, stdout, stderr } = await current.ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('{"complete":true,"pending":0}');
  for (const target of targets) {
    const numbers = await target.numbers();
    const firstOutOfPlace = numbers.findIndex((number, index) => number !== index);
    expect({ count: numbers.length, firstOutOfPlace }).toEqual({ count, firstOutOfPlace: -1 });
  }
}
