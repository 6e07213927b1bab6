import { describe, expect, it } from '@jest/globals';
import { pathToFileURL } from 'node:url';
import { program, run } from '../support/child.js';

const IMPORTS = `
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { consoleCalls } from './lib/instruments/console/console-calls.js';
  import { Tracer } from './lib/tracing/tracer.js';
`;

const PRELUDE = `${IMPORTS}
  const out = { type: 'console' };
  const start = (options = {}) =>
    createLogWriter({ instruments: [consoleCalls()], ...options, listeners: { out, ...options.listeners } });
`;

/** Runs a program to its end, which a loop would never reach. Tells entries from other output. */
async function outputOf(source: string, env: NodeJS.ProcessEnv = {}) {
  const { stdout, stderr, code } = await run(program(PRELUDE + source), [], {
    env: { ...process.env, ...env },
  });
  expect({ code, stderr }).toMatchObject({ code: 0 });
  const lines = stdout.split('\n').filter(Boolean);
  const isEntry = (line: string) => line.startsWith('{"time"');
  const entries = lines.filter(isEntry).map((line) => JSON.parse(line));
  const messages = entries.map(({ message }) => message);
  return { entries, messages, printed: lines.filter((line) => !isEntry(line)), stderr };
}

describe('consoleCalls in a process', () => {
  const WAYS = {
    'at once': `console.log('said')`,
    'from a timer': `setTimeout(() => console.log('said'))`,
    'from a promise': `Promise.resolve().then(() => console.log('said'))`,
  };
  describe.each(Object.entries(WAYS))('prints what is said %s', (_, say) => {
    it.each([
      ['a listener', `start({ listeners: { own: { write() { say(); } } } }); console.log('one');`],
      ['a filter', `start({ filters: [() => (say(), true)] }); console.log('one');`],
      [
        'a formatter',
        `start({ listeners: { err: { ...out, stream: 'stderr', format: () => (say(), 'x') } } });
         console.log('one');`,
      ],
      [
        'a provider',
        `start({ contextProviders: [{ provide: () => (say(), {}) }] }); console.log('one');`,
      ],
      ['a getter', `start(); console.log('one', { get a() { return say(), 1; } });`],
    ])('by %s', async (_, source) => {
      const output = await outputOf(`const say = () => void ${say}; ${source}`);
      expect(output).toMatchObject({ messages: ['one'], printed: ['said'] });
    });
  });

  it('records once what a filter prints later for an ordinary entry', async () => {
    const output = await outputOf(`
      start({ filters: [() => (setTimeout(() => console.log('said')), true)] }).info('one');`);
    expect(output).toMatchObject({ messages: ['one', 'said'], printed: ['said'] });
  });

  it.each([
    [
      'a method of its class',
      `new (class Own { write = write; show(entry) { console.log('got', entry.message); } })()`,
    ],
    ['an entry', `{ write, show: (entry) => console.log('got %s', entry.message, entry) }`],
    [
      'an entry as JSON',
      `{ write, show: (entry) => console.log('got one', JSON.stringify(entry)) }`,
    ],
  ])("prints from a listener's older loop, which it knows by %s", async (_, listener) => {
    const { messages, printed } = await outputOf(`
      let wake;
      const write = (entry) => wake(entry);
      const own = ${listener};
      void (async () => { for (;;) own.show(await new Promise((resolve) => (wake = resolve))); })();
      start({ listeners: { own } });
      console.log('one');`);
    expect(messages).toEqual(['one']);
    expect(printed[0]).toMatch(/^got one/);
  });

  it('prints what the client of a failing remote listener says, and reports the loss', async () => {
    const { messages, printed, stderr } = await outputOf(`
      const remote = { async send() {
        await new Promise((resolve) => setTimeout(resolve));
        console.log('client failed');
        throw new Error('down');
      } };
      const writer = start({ listeners: { remote } });
      console.log('one');
      await writer.close(1000);`);
    expect(messages).toEqual(['one']);
    expect(new Set(printed)).toEqual(new Set(['client failed']));
    expect(stderr).toContain('listener \\"remote\\"');
  });

  it("prints what a formatter says while it writes a failure's report", async () => {
    const { messages, printed, stderr } = await outputOf(`
      const err = { ...out, stream: 'stderr', format: (entry) => (console.log('said'), entry.message) };
      const writer = start({ listeners: { err }, specialSources: { all: ['out'], errors: ['err'] } });
      writer.pipeline.report('broken');`);
    expect({ messages, printed, stderr }).toEqual({
      messages: [],
      printed: ['said'],
      stderr: 'broken\n',
    });
  });

  it('does not loop when standard output is redirected to console', async () => {
    const { stderr } = await outputOf(`
      process.stdout.write = (text) => (console.error('redirected', JSON.parse(text).message), true);
      start().info('one');`);
    expect(stderr).toBe('redirected one\n');
  });

  it('works in a worker thread', async () => {
    const { entries, printed } = await outputOf(`
      import { isMainThread, Worker } from 'node:worker_threads';
      if (isMainThread) new Worker(new URL(import.meta.url));
      else {
        start({ listeners: { own: { write: () => console.log('said') } } });
        console.log('one', { password: 'p' });
      }`);
    expect(entries).toMatchObject([{ message: 'one', properties: { password: '[Redacted]' } }]);
    expect(printed).toEqual(['said']);
  });

  it('writes what is logged just before and during the exit', async () => {
    const { messages } = await outputOf(`
      start();
      process.on('exit', () => console.log('two'));
      console.log('one');
      process.exit(0);`);
    expect(messages).toEqual(['one', 'two']);
  });

  it("logs Node's warnings at warn, and lets Node print them after the close", async () => {
    const { entries, stderr } = await outputOf(`
      const writer = start();
      process.emitWarning('first');
      await new Promise(setImmediate);
      await writer.close();
      process.emitWarning('second');`);
    expect(entries).toMatchObject([{ level: 'warn', message: expect.stringContaining('first') }]);
    expect(stderr).toMatch(/^\(node:\d+\) Warning: second\n$/);
  });

  it.each([{}, { json: true }, { json: true, colors: true }])(
    "keeps the levels of Nest's ConsoleLogger with forceConsole and %j",
    async (options) => {
      const { entries, printed } = await outputOf(`
        import { ConsoleLogger } from '@nestjs/common';
        const nest = new ConsoleLogger('Shop', { forceConsole: true, ...${JSON.stringify(options)} });
        start({ level: 'warn' });
        for (const level of ['log', 'warn', 'error', 'fatal']) nest[level]('text');`);
      expect(entries.map(({ level }) => level)).toEqual(['warn', 'error', 'fatal']);
      expect(JSON.stringify(entries)).not.toContain('u001b');
      expect(printed).toEqual([]);
    },
  );

  it('takes the output of the debug package only when it is sent to console', async () => {
    const { entries, stderr } = await outputOf(
      `import debug from 'debug';
      start();
      debug('shop')('direct');
      debug.log = (...args) => console.debug(...args);
      debug('shop')('sent %d', 2);`,
      { DEBUG: 'shop', DEBUG_COLORS: '1' },
    );
    expect(stderr).toContain('direct');
    expect(entries).toMatchObject([
      { level: 'debug', message: expect.stringMatching(/^ *shop sent 2 \+\d+m?s$/) },
    ]);
  });

  it('restores the same functions, keeps counts, and lets a kept reference print', async () => {
    const { messages, printed } = await outputOf(`
      import assert from 'node:assert';
      const members = () =>
        Reflect.ownKeys(console).map((key) => [key, Object.getOwnPropertyDescriptor(console, key)]);
      const before = members();
      console.count();
      const writer = start();
      const { log } = console;
      log('one');
      console.count();
      await writer.close();
      assert.deepStrictEqual(members(), before);
      log('two');
      console.count();`);
    expect(messages).toEqual(['one', 'default: 2']);
    expect(printed).toEqual(['default: 1', 'two', 'default: 3']);
  });

  it("works between other libraries' patches, of which the first may write by itself", async () => {
    const { messages, printed } = await outputOf(`
      import { writeSync } from 'node:fs';
      console.log = (text) => writeSync(1, 'before ' + text + '\\n');
      const writer = start({ listeners: { own: { write: () => console.log('said') } } });
      const ours = console.log;
      console.log = (text) => ours('after ' + text);
      console.log('one');
      await writer.close();
      console.log('two');`);
    expect(messages).toEqual(['after one']);
    expect(printed).toEqual(['before after said', 'before after two']);
  });

  it("prints what one writer's filter says while another writer is the newest", async () => {
    const output = await outputOf(`
      const first = start({ filters: [() => (console.log('said'), true)] });
      start();
      first.info('one');`);
    expect(output).toMatchObject({ messages: ['one'], printed: ['said'] });
  });

  it('shares console with another copy of the package', async () => {
    const copy = program(`${IMPORTS} export { createLogWriter, consoleCalls, Tracer };`);
    const { entries, printed } = await outputOf(`
      const other = await import(${JSON.stringify(pathToFileURL(copy).href)} + '');
      const own = (name) => ({ write: (entry) => void setTimeout(() => console.log(name, entry.message)) });
      const first = start({ service: 'a', tracing: false, listeners: { own: own('a') } });
      const second = other.createLogWriter({
        service: 'b', instruments: [other.consoleCalls()], listeners: { out, own: own('b') },
      });
      new Tracer(first).trace('job', () => console.log('scoped'));
      console.log('loose');`);
    expect(entries.map(({ service, message }) => `${service} ${message}`).sort()).toEqual([
      'a job',
      'a scoped',
      'b loose',
    ]);
    expect(printed.sort()).toEqual(['a job', 'a scoped', 'b loose']);
  });
});
