import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import { program, run, start } from '../../support/child.js';
import { readJsonLines, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const main = program(`
  import { writeSync } from 'node:fs';
  import { createLogWriter } from './lib/config/create-log-writer.js';

  const [name, folder] = process.argv.slice(2);
  const file = { type: 'file', path: folder + '/app.log' };
  const open = (options) => createLogWriter({ listeners: { file }, ...options });
  const say = (text) => writeSync(1, text + '\\n');
  const stick = () => { say('stuck'); for (;;); };
  const caught = () => say(['SIGTERM', 'SIGINT', 'SIGHUP'].map((each) => process.listenerCount(each)).join(''));
  const set = (writer, signals) => writer.configure((options) => { options.signals = signals; });
  const logAndRaise = (writer) => {
    setInterval(() => {}, 1000);
    setTimeout(() => { writer.info('last'); process.kill(process.pid, 'SIGTERM'); });
  };

  const cases = {
    everyKind() {
      const send = async () => {};
      const listeners = {
        file,
        console: { type: 'console', stream: 'stderr' },
        store: { type: 'store', path: folder + '/store' },
        queued: { use: { send } },
        spooled: { use: { send }, delivery: { spool: folder + '/spool' } },
      };
      open({ signals: false, listeners }).info('last');
      stick();
    },
    besideAnother() { open(); open({ signals: false }); open(); stick(); },
    turnedOff() { set(open(), false); stick(); },
    whileOpening() {
      open({ signals: false, listenerTypes: { slow: stick }, listeners: { file, slow: { type: 'slow' } } });
    },
    turnedOn() { const writer = open({ signals: false }); set(writer, true); logAndRaise(writer); },
    exit() { open({ signals: false }).info('last'); process.exit(3); },
    ownHandler() {
      process.on('SIGTERM', () => process.exit(4));
      logAndRaise(open({ signals: false }));
    },
    async counts() {
      open();
      caught();
      const others = [open({ signals: false }), open({ signals: false })];
      caught();
      for (const other of others) { await other.close(); caught(); }
      try { open({ signals: false, listeners: { file: { type: 'file', path: folder } } }); } catch { caught(); }
    },
  };
  cases[name]();
`);

describe('signals: false', () => {
  it.each([
    ['SIGTERM', 'with every kind of listener', 'everyKind'],
    ['SIGINT', 'with every kind of listener', 'everyKind'],
    ['SIGHUP', 'with every kind of listener', 'everyKind'],
    ['SIGTERM', 'beside writers that catch signals', 'besideAnother'],
    ['SIGTERM', 'when it is set at run time', 'turnedOff'],
    ['SIGTERM', 'while its listeners are opening', 'whileOpening'],
  ] as const)('lets %s end a stuck process, %s', async (signal, _, name) => {
    const { child, output, ended } = start(main, [name, tempFolder()]);
    await until(() => output.stdout.includes('stuck') || child.exitCode !== null);
    child.kill(signal);
    expect(await ended).toMatchObject({ stdout: 'stuck\n', signal });
  });

  it.each([
    ['process.exit is called', 'exit', 3],
    ["the app's own handler exits", 'ownHandler', 4],
    ['it is taken back at run time, and SIGTERM comes', 'turnedOn', 'SIGTERM'],
  ])('still writes the last entry when %s', async (_, name, status) => {
    const folder = tempFolder();
    const { code, signal } = await run(main, [name, folder]);
    expect(signal ?? code).toBe(status);
    expect(readJsonLines(join(folder, 'app.log'))).toMatchObject([{ message: 'last' }]);
  });

  it('holds until the last writer that has it is closed, and not after a failed start', async () => {
    const { stdout } = await run(main, ['counts', tempFolder()]);
    expect(stdout.trim().split('\n')).toEqual(['111', '000', '000', '111', '111']);
  });
});
