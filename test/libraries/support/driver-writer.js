import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createLogWriter, Tracer } from '../../../dist/index.js';

/** A writer that records its entries until the test `t` ends. `category` is that of its calls. */
export function driverWriter(t, category, { listeners, ...options }) {
  const entries = [];
  const recorder = { write: (entry) => void entries.push(entry) };
  const writer = createLogWriter({
    level: 'debug',
    listeners: { recorder, ...listeners },
    ...options,
  });
  t.after(() => writer.close());
  const tracer = new Tracer(writer);
  const calls = () =>
    entries.filter(({ kind, categories }) => kind === 'stop' && categories[0] === category);
  const callsOf = (id) => calls().filter(({ activityId }) => activityId === id);
  /** Runs `work` as an activity. Returns its closing entry, its calls and their messages. */
  async function activity(work) {
    const id = await tracer.trace('Request', async () => (await work(), tracer.activityId));
    const closing = entries.findLast(
      (each) => each.activityId === id && each.message === 'Request',
    );
    const own = callsOf(id);
    assert.equal(closing.properties?.queries ?? 0, own.length);
    return { closing, calls: own, messages: own.map(({ message }) => message) };
  }
  return { writer, tracer, entries, calls, activity };
}

/** A word of letters for each number, since a statement keeps no digits. */
export const wordFor = (number) =>
  `w${String(number).replace(/\d/g, (digit) => 'abcdefghij'[digit])}`;

/** Runs `work` 50 times at once, each time with another word. */
export const fifty = (work) =>
  Promise.all(Array.from({ length: 50 }, (_, at) => work(wordFor(at))));

/** Waits for `condition` to return something truthy. */
export async function until(condition) {
  const deadline = performance.now() + 45_000;
  while (!(await condition())) {
    assert.ok(performance.now() < deadline, `still waiting for ${condition}`);
    await sleep(5);
  }
}

/** Runs a module's source in a new process, in the tests' folder, and returns the JSON it prints. */
export async function runModule(source) {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', source],
    { cwd: new URL('..', import.meta.url), timeout: 60_000 },
  );
  return JSON.parse(stdout);
}
