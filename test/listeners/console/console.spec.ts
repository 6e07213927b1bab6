import { describe, expect, it, jest } from '@jest/globals';
import { once } from 'node:events';
import { join } from 'node:path';
import { DEFAULT_MAX_BUFFER } from '../../../lib/listeners/console/console-type.js';
import { program, run, start } from '../../support/child.js';
import { numbered, runInShell, textOf, writerWith } from '../../support/local.js';
import { linesOf, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const COUNT = 5000;

const main = program(`
  import { spawnSync } from 'node:child_process';
  import { once } from 'node:events';
  import { writeFileSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { bareWriter } from './test/support/bare-writer.js';
  const [scene, path] = process.argv.slice(2);
  const maxBuffer = scene.startsWith('stall') ? 256 * 1024 : ${DEFAULT_MAX_BUFFER};
  const writer = bareWriter(path, { out: { maxBuffer } });
  const line = (i) => i + ' ' + 'é'.repeat(200);
  const burst = () => { for (let i = 0; i < ${COUNT}; i++) writer.info(line(i)); };
  const say = (value) => console.error(JSON.stringify(value));
  const go = () => once(process.stdin.resume(), 'end');
  async function stall() {
    burst();
    say({ flushed: await writer.flush(10), stats: writer.stats() });
    await go();
    await writer.flush(30000);
    writer.info('again');
  }
  const scenes = {
    stall,
    stallBlocking() { spawnSync('true', { stdio: 'inherit' }); return stall(); },
    async gone() {
      await go();
      for (let i = 0; i < 3; i++) { burst(); await writer.flush(); }
      say({ stats: writer.stats() });
    },
    stallExit() { burst(); say({ stats: writer.stats() }); process.exit(5); },
    stallQuiet() { burst(); setImmediate(() => say({ stats: writer.stats() })); },
    async stallIngest() {
      const entries = Array.from({ length: ${COUNT} }, (_, i) => ({ time: 0, level: 'info', message: line(i), categories: [], id: 'e' + i }));
      await writer.ingest(entries).catch(() => say('refused'));
      await go();
      while (await writer.ingest(entries).then(() => false, () => true)) await sleep(5);
    },
    async goneInFlush() {
      burst();
      const flushing = writer.flush(30000);
      say('full');
      say(await flushing);
    },
    dry() { burst(); say('full'); },
    mixed() {
      for (let i = 0; i < 300; i++) { writer.fatal(line(i)); console.log('x'.repeat(3000)); }
      say('full');
    },
    fifo() { burst(); writeFileSync(path + '.full', ''); process.exit(); },
  };
  scenes[scene]();
`);

function play(scene: string) {
  const path = join(tempFolder(), 'app.log');
  const started = start(main, [scene, path]);
  started.child.stdout!.pause();
  const said = () =>
    linesOf(started.output.stderr.replace(/[^\n]*$/, '')).map((l) => JSON.parse(l));
  return { ...started, path, said };
}

const whole = (count: number) => numbered(count).map((index) => `${index} ${'é'.repeat(200)}`);

describe('the console listener', () => {
  it('is the default, and writes JSON to a pipe', async () => {
    const { stdout } = await run(
      program(`
      import { createLogWriter } from './lib/config/create-log-writer.js';
      createLogWriter().info('hello', { a: 1 });
    `),
    );
    expect(JSON.parse(stdout)).toMatchObject({ message: 'hello', properties: { a: 1 } });
  });

  it.each([
    ['does not block', 'stall'],
    ['a child process made blocking', 'stallBlocking'],
  ])('drops, marks the gap and goes on when a pipe that %s stalls', async (_, scene) => {
    const { child, ended, said, path } = play(scene);
    const { flushed, stats } = await until(() => said().find((each) => each.stats));
    expect(flushed).toEqual({ complete: false, pending: expect.any(Number) });
    expect(stats.file).toMatchObject({ written: COUNT, dropped: 0 });
    expect(stats.out.dropped).toBeGreaterThan(COUNT / 2);
    expect(stats.out.queued * 400).toBeLessThan(260 * 1024);

    child.stdout!.resume();
    child.stdin!.end();
    const { stdout, code } = await ended;
    const arrived = new Set(linesOf(stdout));
    const marks = linesOf(stdout).filter((line) => line.startsWith('dropped'));
    expect(linesOf(stdout).filter((line) => !marks.includes(line))).toEqual([
      ...whole(COUNT).filter((line) => arrived.has(line)),
      'again',
    ]);
    expect(arrived.size - marks.length).toBe(COUNT - stats.out.dropped + 1);
    expect(marks.reduce((sum, mark) => sum + Number(mark.split(' ')[1]), 0)).toBe(
      stats.out.dropped,
    );
    expect(linesOf(stdout).at(-2)).toMatch(/^dropped .* because the reader of stdout stalled$/);
    expect(linesOf(textOf(path))).toHaveLength(COUNT + 1);
    const [notice, ...numbers] = said().flatMap((each) => each.message ?? []);
    expect(notice).toBe(
      'listener "out": entries are dropped until the reader of stdout catches up',
    );
    expect(numbers.at(-1)).toContain(`stalled (${stats.out.dropped} in all)`);
    expect(code).toBe(0);
  });

  it('marks the gap when its reader catches up, though nothing more is logged', async () => {
    const { child, ended, said } = play('stallQuiet');
    const { stats } = await until(() => said().find((each) => each.stats));
    child.stdout!.resume();
    const lines = linesOf((await ended).stdout);
    const counts = lines.map((line) => Number(/^dropped (\d+)/.exec(line)?.[1] ?? 0));
    expect(counts.at(-1)).toBeGreaterThan(0);
    expect(counts.reduce((sum, count) => sum + count)).toBe(stats.out.dropped);
  });

  it('repeats no line when an ingest that its reader stalled is tried again', async () => {
    const { child, ended, said } = play('stallIngest');
    await until(() => said().includes('refused'));
    child.stdout!.resume();
    child.stdin!.end();
    expect(linesOf((await ended).stdout)).toEqual(whole(COUNT));
  });

  it('counts the whole lines that a full file behind standard output took', async () => {
    const path = join(tempFolder(), 'out');
    const line = 'ulimit -f 8; exec "$1" "$2" gone /dev/null > "$3" < /dev/null';
    const { stderr } = await runInShell(line, main, path);
    const { stats } = linesOf(stderr).map((each) => JSON.parse(each))[1];
    expect(textOf(path).split('\n').slice(0, -1)).toEqual(whole(stats.out.written));
    expect(stats.out).toMatchObject({ dropped: 3 * COUNT - stats.out.written, queued: 0 });
    expect(stats.out.written).toBeGreaterThan(0);
  });

  it('outlives its reader, with one notice and the number at the end', async () => {
    const { child, ended, said } = play('gone');
    await once(child.stdout!.destroy(), 'close');
    child.stdin!.end();
    expect((await ended).code).toBe(0);
    expect(said()).toMatchObject([
      { error: { code: 'EPIPE' } },
      { stats: { out: { dropped: 3 * COUNT, queued: 0 }, file: { written: 3 * COUNT } } },
      { message: expect.stringContaining(`dropped ${3 * COUNT} entries because stdout could not`) },
    ]);
  });

  it('does not call a flush complete whose reader went away meanwhile', async () => {
    const { child, ended, said } = play('goneInFlush');
    await until(() => said().length);
    child.stdout!.destroy();
    await ended;
    expect(said().find((each) => each.pending !== undefined)).toMatchObject({ complete: false });
  });

  it('keeps the process alive for a slow reader when the loop runs dry', async () => {
    const { child, ended, said } = play('dry');
    await until(() => said().length);
    child.stdout!.resume();
    expect(linesOf((await ended).stdout)).toEqual(whole(COUNT));
  });

  it('waits at process.exit for a reader of a real pipe that starts late', async () => {
    const path = join(tempFolder(), 'app.log');
    const reader = `until [ -e "$4.full" ]; do sleep 0.02; done; cat`;
    const { stdout } = await runInShell(`"$@" | { ${reader}; }`, main, 'fifo', path);
    expect(linesOf(stdout)).toEqual(whole(COUNT));
  });

  it('gives up on a reader that never comes, and counts what is left', async () => {
    const { child, ended, said } = play('stallExit');
    await once(child, 'exit');
    child.stdout!.resume();
    const { stdout, code } = await ended;
    const arrived = linesOf(stdout);
    const [stalled, { stats }, gaveUp] = said();
    expect(arrived).toEqual(whole(arrived.length));
    expect(stalled.message).toContain('until the reader of stdout catches up');
    expect(gaveUp.error.message).toBe(
      `the process ended with ${COUNT - stats.out.dropped - arrived.length} entries unread`,
    );
    expect(code).toBe(5);
  });

  it('never cuts into a line of console.log on a full pipe', async () => {
    const { child, ended, said } = play('mixed');
    await until(() => said().length);
    child.stdout!.resume();
    const lines = linesOf((await ended).stdout);
    expect(lines.filter((line) => line !== 'x'.repeat(3000))).toEqual(whole(300));
    expect(lines).toHaveLength(600);
  });

  it('goes through a write that a process manager or a test has replaced', async () => {
    const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
    try {
      const { writer } = writerWith({ type: 'console', stream: 'stderr', format: 'message' });
      await writer.ingest([{ time: 0, level: 'info', message: 'seen', categories: [], id: 'a' }]);
      expect(write.mock.calls.map(([text]) => text)).toEqual(['seen\n']);
    } finally {
      write.mockRestore();
    }
  });
});
