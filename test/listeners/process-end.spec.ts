import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import { DEFAULT_MAX_BUFFER } from '../../lib/listeners/console/console-type.js';
import { program, run } from '../support/child.js';
import { numbered, textOf } from '../support/local.js';
import { linesOf, tempFolder } from '../support/temp.js';

const main = program(`
  import { isMainThread, Worker } from 'node:worker_threads';
  import { bareWriter } from './test/support/bare-writer.js';
  const [ending, path] = process.argv.slice(2);
  const open = () => bareWriter(path, { out: { maxBuffer: ${DEFAULT_MAX_BUFFER} } });
  let writer = ending === 'worker' && isMainThread ? undefined : open();
  const burst = () => { for (let i = 0; i < 1000; i++) writer.info(String(i)); };
  const stayAlive = () => setInterval(() => {}, 1000);
  const raise = (signal) => process.kill(process.pid, signal);
  // The signal is seen before the turn's own write, so only the hook can save the lines.
  const burstAndRaise = (signal) => setTimeout(() => { burst(); raise(signal); });
  const endings = {
    dry: burst,
    exit() { burst(); process.exit(3); },
    throw() { burst(); throw new Error('boom'); },
    reject() { burst(); Promise.reject(new Error('boom')); },
    SIGTERM() { stayAlive(); burstAndRaise('SIGTERM'); },
    SIGINT() { stayAlive(); burstAndRaise('SIGINT'); },
    SIGHUP() { stayAlive(); burstAndRaise('SIGHUP'); },
    lastTurn() { setImmediate(() => setImmediate(() => { burst(); writer.fatal('late'); raise('SIGTERM'); })); },
    exitHandler() { process.on('exit', () => writer.info('late')); burst(); process.exit(); },
    beforeExit() { process.on('beforeExit', () => writer.info('late')); burst(); },
    async closed() { burst(); await writer.close(); writer.info('late'); raise('SIGKILL'); },
    nextTurn() { burst(); setImmediate(() => raise('SIGKILL')); },
    ownHandler() {
      const alive = stayAlive();
      process.prependOnceListener('SIGTERM', () => setTimeout(() => {
        writer.info('late');
        process.exitCode = 7;
        clearInterval(alive);
      }));
      burstAndRaise('SIGTERM');
    },
    raisedAgain() {
      const alive = stayAlive();
      process.on('beforeExit', () => {});
      process.once('SIGTERM', () => setImmediate(() => setImmediate(() => {
        clearInterval(alive);
        writer.fatal('late');
        raise('SIGTERM');
      })));
      burstAndRaise('SIGTERM');
    },
    removeAll() {
      stayAlive();
      process.on('SIGTERM', () => { process.removeAllListeners('SIGTERM'); writer.info('late'); raise('SIGTERM'); });
      burstAndRaise('SIGTERM');
    },
    async signalExit() {
      (await import('signal-exit')).onExit(() => void writer.info('late'));
      stayAlive();
      burstAndRaise('SIGTERM');
    },
    async twoCopies() {
      if (import.meta.url.endsWith('copy')) return;
      await import(import.meta.url + '?copy');
      stayAlive();
      burstAndRaise('SIGTERM');
    },
    worker() {
      if (isMainThread) return new Worker(new URL(import.meta.url), { argv: [ending, path] }).on('message', () => process.exit(4));
      burst();
      import('node:worker_threads').then(({ parentPort }) => {
        writer.info('late');
        parentPort.postMessage('done');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      });
    },
    async nest() {
      const { Module } = await import('@nestjs/common');
      const { NestFactory } = await import('@nestjs/core');
      const alive = stayAlive();
      class App {
        async onApplicationShutdown() {
          await new Promise((resolve) => setTimeout(resolve, 5));
          clearInterval(alive);
          writer.info('late');
        }
      }
      Module({})(App);
      (await NestFactory.createApplicationContext(App, { logger: false })).enableShutdownHooks();
      burstAndRaise('SIGTERM');
    },
    async listeners() {
      const events = ['exit', 'beforeExit', 'removeListener', 'SIGTERM', 'SIGINT', 'SIGHUP'];
      const count = () => events.map((event) => process.listenerCount(event)).join();
      await writer.close();
      const before = count();
      const writers = Array.from({ length: 30 }, open);
      const during = count();
      await Promise.all(writers.map((each) => each.close()));
      console.log(JSON.stringify({ before, during, after: count() }));
    },
  };
  endings[ending]();
`);

async function end(ending: string) {
  const path = join(tempFolder(), 'app.log');
  const { stdout, stderr, code, signal } = await run(main, [ending, path]);
  return { file: linesOf(textOf(path)), pipe: linesOf(stdout), status: signal ?? code, stderr };
}

describe('the end of a process', () => {
  it.each([
    ['the event loop runs dry', 'dry', 0],
    ['process.exit is called', 'exit', 3],
    ['an error is not caught', 'throw', 1],
    ['a rejection is not handled', 'reject', 1],
    ['SIGTERM comes', 'SIGTERM', 'SIGTERM'],
    ['SIGINT comes', 'SIGINT', 'SIGINT'],
    ['SIGHUP comes', 'SIGHUP', 'SIGHUP'],
    ['SIGKILL comes a turn later', 'nextTurn', 'SIGKILL'],
    ['two copies of the library get a signal', 'twoCopies', 'SIGTERM'],
  ])('keeps every line and the exit status when %s', async (_, ending, status) => {
    const lines = numbered(1000);
    expect(await end(ending)).toMatchObject({ file: lines, pipe: lines, status });
  });

  it.each([
    ['an exit handler after ours', 'exitHandler', 0],
    ['a beforeExit handler, without reviving the loop', 'beforeExit', 0],
    ['code that runs after close', 'closed', 'SIGKILL'],
    ["the loop's last turn, which raises a signal", 'lastTurn', 'SIGTERM'],
    ["the app's own once handler, which lets the app live on", 'ownHandler', 7],
    ['a handler that raises the signal again as the loop runs dry', 'raisedAgain', 'SIGTERM'],
    ['a handler that removes all listeners and raises the signal', 'removeAll', 'SIGTERM'],
    ['a signal-exit callback', 'signalExit', 'SIGTERM'],
    ['a worker thread that is stopped', 'worker', 4],
    ["a shutdown hook under Nest's enableShutdownHooks", 'nest', 'SIGTERM'],
  ])('keeps a last line from %s', async (_, ending, status) => {
    const lines = [...numbered(1000), 'late'];
    expect(await end(ending)).toEqual({ file: lines, pipe: lines, status, stderr: '' });
  });

  it('shares its process listeners among writers, and leaves none after the last close', async () => {
    const { pipe, stderr } = await end('listeners');
    const { before, during, after } = JSON.parse(pipe[0]!);
    const oneMore = before.split(',').map((count: string) => Number(count) + 1);
    expect({ during, after, stderr }).toEqual({
      during: oneMore.join(),
      after: before,
      stderr: '',
    });
  });
});
