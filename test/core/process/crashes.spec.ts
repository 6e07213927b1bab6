import { describe, expect, it } from '@jest/globals';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { program, run } from '../../support/child.js';
import { readJsonLines, tempFolder } from '../../support/temp.js';

const main = program(`
  import { isMainThread, Worker } from 'node:worker_threads';
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { startWriter } from './lib/config/create-log-writer.js';
  import { LogWriter } from './lib/core/writer/log-writer.js';
  import { Tracer } from './lib/tracing/tracer.js';

  const [name, folder, given] = process.argv.slice(2);
  const options = JSON.parse(given);
  const file = (name) => ({ type: 'file', path: folder + '/' + name + '.log' });
  const open = (more = {}) => createLogWriter({ listeners: { file: file('app') }, ...options, ...more });
  const boom = () => { throw new Error('boom'); };
  const later = (work) => void setTimeout(work);
  const goOn = () => setTimeout(() => console.log('went on'), 20);
  const inJob = (work) => {
    const writer = open();
    const tracer = new Tracer(writer);
    return tracer.trace('Job', () => { tracer.set({ jobId: 7 }); writer.debug('step'); return work(); });
  };
  const hosted = () => {
    const writer = new LogWriter();
    startWriter(writer, { listeners: { file: file('app') }, ...options }, { logCrashes: true });
    return writer;
  };
  const remote = (send, delivery) => open({ listeners: { file: file('app'), remote: { use: { send }, delivery } } });
  const never = () => new Promise(() => {});
  const thrown = (value) => () => { open(); later(() => { throw value; }); };

  const cases = {
    throw() { open().info('before'); later(boom); },
    reject() { open(); goOn(); Promise.reject(new Error('boom')); },
    rejectText() { open(); Promise.reject('boom'); },
    text: thrown('boom'),
    number: thrown(42),
    null: thrown(null),
    undefined: thrown(undefined),
    symbol: thrown(Symbol('boom')),
    object: thrown({ code: 'E_BOOM', password: 'hunter2' }),
    unreadable: thrown({ get message() { throw new Error('no'); } }),
    secret: thrown(Object.assign(new Error('postgres://shop:hunter2@db/shop'), { token: 'hunter2' })),
    overflow() { open(); const dive = () => dive() + 1; later(dive); },
    inExit() { open(); process.on('exit', boom); },
    survives() { open(); process.on('uncaughtException', (error) => console.log(error.message)); goOn(); later(boom); },
    exits() { open(); process.on('uncaughtException', () => process.exit(9)); later(boom); },
    handlerThrows() { open(); process.on('uncaughtException', () => { throw new Error('worse'); }); later(boom); },
    captured() { open(); process.setUncaughtExceptionCaptureCallback(() => process.exit(5)); later(boom); },
    takesRejection() { open(); process.on('unhandledRejection', () => console.log('mine')); Promise.reject(new Error('boom')); },
    rethrows() { open(); process.on('unhandledRejection', (error) => { throw error; }); Promise.reject(new Error('boom')); },
    worker() {
      if (!isMainThread) return cases.throw();
      new Worker(new URL(import.meta.url), { argv: process.argv.slice(2) })
        .on('error', (error) => console.log(error.message))
        .on('exit', (code) => console.log(code));
    },
    many() { for (let i = 0; i < 12; i++) open({ listeners: { file: file(i) } }); later(boom); },

    timerInJob: () => void inJob(() => { later(boom); return never(); }),
    rejectionInJob: () => void inJob(() => { Promise.reject(new Error('boom')); return never(); }),
    jobThrows: () => later(() => inJob(boom)),
    jobRejects: () => void inJob(async () => { await null; boom(); }),

    hosted() { hosted(); later(boom); },
    hostedAgain() {
      const writer = hosted();
      writer.configure((options) => { options.logCrashes = false; });
      writer.configure((options) => { delete options.logCrashes; });
      later(boom);
    },
    toggled() { open().configure((options) => { options.logCrashes = !options.logCrashes; }); later(boom); },
    async closed() {
      const writers = [open(), open()];
      await Promise.all(writers.map((writer) => writer.close()));
      console.log(process.listenerCount('uncaughtExceptionMonitor'));
      later(boom);
    },
    closing() { const writer = remote(never); writer.info('before'); void writer.close(); later(boom); },

    queued() { remote(never); later(boom); },
    spooled() { remote(never, { spool: folder + '/spool' }); later(boom); },
    inClient() { remote(() => { later(boom); return never(); }, { spool: folder + '/spool' }).info('before'); setTimeout(() => {}, 30_000); },
    listenerLoop() {
      process.on('uncaughtException', () => {});
      open({ listeners: { file: file('app'), bad: { write: () => later(boom) } } }).info('before');
    },
    clientLoop() {
      process.on('uncaughtException', () => {});
      remote(async () => { console.log('sent'); later(boom); }).info('before');
    },
  };
  cases[name]();
`);

async function crash(name: string, options: object = { logCrashes: true }, nodeOptions = '') {
  const folder = tempFolder();
  const env = { ...process.env, NODE_OPTIONS: nodeOptions };
  const ended = await run(main, [name, folder, JSON.stringify(options)], { env });
  const path = join(folder, 'app.log');
  const entries = existsSync(path) ? readJsonLines(path) : [];
  return {
    ended: { ...ended, stderr: ended.stderr.replaceAll(/\(node:\d+\)/g, '(node)') },
    folder,
    entries,
    fatal: entries.filter(({ level }) => level === 'fatal'),
  };
}

/** Runs a case with and without `logCrashes`, and checks that only the log differs. */
async function compared(name: string, nodeOptions?: string) {
  const [on, off] = await Promise.all([
    crash(name, { logCrashes: true }, nodeOptions),
    crash(name, {}, nodeOptions),
  ]);
  expect(on.ended).toEqual(off.ended);
  expect(off.fatal).toEqual([]);
  return on;
}

const spooledText = (folder: string) =>
  readdirSync(join(folder, 'spool'), { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile())
    .map((each) => readFileSync(join(each.parentPath, each.name), 'utf8'))
    .join('');

describe('logCrashes', () => {
  it("logs an uncaught error last, and leaves Node's output and status as they are", async () => {
    const { ended, entries } = await compared('throw');
    expect(ended).toMatchObject({ code: 1, stderr: expect.stringContaining('Error: boom') });
    expect(entries).toMatchObject([
      { message: 'before' },
      {
        level: 'fatal',
        message: 'uncaught exception',
        categories: ['Process'],
        error: { name: 'Error', message: 'boom', stack: expect.stringContaining('at ') },
      },
    ]);
  });

  it.each([
    ['throw', 1, ['unhandled rejection']],
    ['strict', 1, ['unhandled rejection']],
    ['warn', 0, []],
    ['warn-with-error-code', 1, []],
    ['none', 0, []],
  ])('logs a rejection under the mode %s only if it ends the process', async (mode, code, said) => {
    const { ended, fatal } = await compared('reject', `--unhandled-rejections=${mode}`);
    expect(ended).toMatchObject({ code, stdout: said.length > 0 ? '' : 'went on\n' });
    expect(fatal.map(({ message }) => message)).toEqual(said);
  });

  it.each([
    ['text', { message: 'boom' }],
    ['number', { name: 'NonError', message: '42' }],
    ['null', { name: 'NonError', message: 'null' }],
    ['undefined', { name: 'NonError', message: 'undefined' }],
    ['symbol', { name: 'NonError', message: 'Symbol(boom)' }],
    ['object', { code: 'E_BOOM', password: '[Redacted]' }],
    ['unreadable', { message: '[Unreadable: no]' }],
    ['rejectText', { code: 'ERR_UNHANDLED_REJECTION', message: expect.stringContaining('"boom"') }],
    ['overflow', { name: 'RangeError' }],
  ])('logs whatever was thrown: %s', async (name, error) => {
    const { ended, fatal } = await compared(name);
    expect(ended.code).toBe(1);
    expect(fatal).toMatchObject([{ error }]);
  });

  it('masks the error as in any entry', async () => {
    const { fatal } = await crash('secret');
    expect(fatal[0].error.message).toBe('postgres://shop:[Redacted]@db/shop');
    expect(JSON.stringify(fatal)).not.toContain('hunter2');
  });

  it.each([
    ['lets the app go on', 'survives', { code: 0, stdout: 'boom\nwent on\n' }],
    ['exits', 'exits', { code: 9 }],
    ['throws', 'handlerThrows', { code: 7 }],
    ['is a capture callback', 'captured', { code: 5 }],
    ['throws a rejection again', 'rethrows', { code: 1 }],
    ['for exit is what throws', 'inExit', { stderr: expect.stringContaining('boom') }],
  ])("logs the error once when the app's own handler %s", async (_, name, expected) => {
    const { ended, fatal } = await compared(name);
    expect(ended).toMatchObject(expected);
    expect(fatal).toMatchObject([{ error: { message: 'boom' } }]);
  });

  it("leaves a rejection to the app's handler for rejections", async () => {
    const { ended, fatal } = await compared('takesRejection');
    expect([ended.code, ended.stdout, fatal]).toEqual([0, 'mine\n', []]);
  });

  it("logs a worker thread's crash, which its parent still hears of", async () => {
    const { ended, fatal } = await compared('worker');
    expect(ended).toMatchObject({ code: 0, stdout: 'boom\n1\n' });
    expect(fatal).toMatchObject([{ error: { message: 'boom' }, properties: { threadId: 1 } }]);
  });

  it('tells each of many writers once, with no warning of a leak', async () => {
    const { folder } = await compared('many');
    const logs = readdirSync(folder).map((name) => readJsonLines(join(folder, name)));
    expect(logs).toMatchObject(Array.from({ length: 12 }, () => [{ level: 'fatal' }]));
  });
});

describe("a crash's activity", () => {
  it.each([
    ['a timer of the activity throws', 'timerInJob'],
    ['a promise of the activity is rejected', 'rejectionInJob'],
    ['the error has left the traced function', 'jobThrows'],
    ["nobody awaits the traced function's promise", 'jobRejects'],
  ])('is known when %s, and its held entries come first', async (_, name) => {
    const { entries, fatal } = await crash(name, { logCrashes: true, holdUntilError: true });
    const step = entries.find(({ message }) => message === 'step');
    expect(step.activityId).toMatch(/^[\da-f-]{36}$/);
    expect(fatal).toMatchObject([
      { activityId: step.activityId, categories: ['Process', 'Job'], properties: { jobId: 7 } },
    ]);
    expect(entries.at(-1)).toBe(fatal[0]);
  });
});

describe('switching logCrashes', () => {
  it.each([
    ["is on by a host's default", 'hosted', {}, 1],
    ["is off when the options overrule the host's default", 'hosted', { logCrashes: false }, 0],
    ["goes back to the host's default when it is deleted", 'hostedAgain', {}, 1],
    ['can be turned on at run time', 'toggled', {}, 1],
    ['can be turned off at run time', 'toggled', { logCrashes: true }, 0],
    ['logs nothing while logging is off', 'throw', { logCrashes: true, enabled: false }, 0],
    ['still logs while the writer is closing', 'closing', { logCrashes: true }, 1],
  ])('%s', async (_, name, options, count) => {
    const { ended, fatal } = await crash(name, options);
    expect([ended.code, fatal.length]).toEqual([1, count]);
  });

  it('leaves no listener on the process once the writers have closed', async () => {
    const { ended, fatal } = await crash('closed');
    expect([ended.code, ended.stdout, fatal]).toEqual([1, '0\n', []]);
  });
});

describe('a crash and the listeners', () => {
  it('is counted on standard error by a remote listener that has no spool', async () => {
    const { ended } = await crash('queued');
    expect(ended.stderr).toContain('the process is ending with 1 entry undelivered');
  });

  it.each([
    ['the app', 'spooled'],
    ["that listener's own client", 'inClient'],
  ])('is kept in a spool when it comes from %s', async (_, name) => {
    const { ended, folder } = await crash(name);
    expect(ended.stderr).not.toContain('undelivered');
    expect(spooledText(folder)).toContain('"level":"fatal","message":"uncaught exception"');
  });

  it('does not loop when a listener raises an error at each entry, and the app survives', async () => {
    const { ended, fatal } = await crash('listenerLoop');
    expect([ended.code, fatal.length]).toEqual([0, 1]);
    expect(ended.stderr).toContain('a listener raised an uncaught error');
  });

  it("does not loop when a remote listener's client does so", async () => {
    const { ended, fatal } = await crash('clientLoop');
    expect([ended.code, ended.stdout, fatal.length]).toEqual([0, 'sent\n', 1]);
  });
});
