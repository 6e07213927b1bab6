import assert from 'node:assert/strict';
import type { LogEntry } from '../core/entry/entry.js';
import { TEST_MESSAGE } from '../core/sinks/test-entry.js';
import { ContractRun, type ContractSubject } from './contract-run.js';

export type { ContractSubject, ReceivedEntry } from './contract-run.js';

/** The listener to put through the contract, and what it promises. */
export interface ContractOptions<Subject extends ContractSubject = ContractSubject> {
  /** Called once for each case. */
  create(): Subject | Promise<Subject>;
  /** The fields that `received` returns besides `message`. Default: all. */
  readonly keeps?: readonly (keyof LogEntry)[];
  /** False if an entry may arrive after the listener has finished, as over UDP. Default: `true`. */
  readonly acknowledges?: boolean;
  /** True if the destination keeps one entry for each `id`. Default: `false`. */
  readonly dropsRepeats?: boolean;
  /**
   * Ways to make a `BatchListener` fail, by name. Each returns a function that ends the failure.
   */
  readonly faults?: Readonly<
    Record<string, (subject: Subject) => RestoreDestination | Promise<RestoreDestination>>
  >;
  /**
   * Makes the destination of a `BatchListener` refuse each entry whose message contains `text`, and
   * returns the function that ends this. An empty text stands for every entry.
   */
  readonly refuse?: (
    subject: Subject,
    text: string,
  ) => RestoreDestination | Promise<RestoreDestination>;
  /** How many entries the case on order logs. Default: 1,200, which is over two batches. */
  readonly entries?: number;
  /** The longest wait for a flush or an arrival. Default: 20 s. */
  readonly timeoutMs?: number;
}

/** One test, for any runner. `run` rejects if the listener breaks the contract. */
export interface ContractCase {
  readonly name: string;
  readonly run: () => Promise<void>;
}

/** Ends a failure that `faults` or `refuse` started. It may be async. */
export type RestoreDestination = () => unknown;

const SAMPLE: LogEntry = {
  time: 1_768_478_400_123,
  level: 'error',
  message: 'payment failed',
  categories: ['Contract', 'Payments'],
  activityId: '4bf92f35-77b3-4da6-a3ce-929d0e0e4736',
  spanId: '00f067aa0ba902b7',
  parentSpanId: 'b7ad6b7169203331',
  kind: 'stop',
  durationMs: 12.5,
  priority: 0,
  eventId: 42,
  title: 'Declined',
  properties: { order: { id: 17, lines: [1.5, null, false, ''] } },
  error: { name: 'Error', message: 'declined', stack: 'Error: declined\n    at pay' },
  service: 'shop',
  host: 'web-1',
  pid: 4242,
  id: '0b7f6c1e-5d0a-4c55-9d52-000000000001',
};

const REFUSED_TEXT = 'unwelcome';

const PRINTABLE = [
  'Zürich 東京 😀',
  `"double" 'single' \\ \\n \`tick\``,
  '<b>&amp;</b> ]]> <!--',
  "'); DROP TABLE entries; -- $1 ? :name",
  '{message} %s %20 a+b=c&d',
];

const UNPRINTABLE = [
  '\n{"time":"2026-01-15T12:00:00.000Z","level":"audit","message":"forged","categories":[]}\n',
  '\r\n\r\n.\r\n',
  '\0',
  '\ud83d',
  '\x1b[2J\x9b\u2028\ufffe',
];

async function deliversInOrder(run: ContractRun, count: number): Promise<void> {
  const half = Math.ceil(count / 2);
  const messages = run.logNumbered(half);
  await new Promise(setImmediate);
  messages.push(...run.logNumbered(count - half, half));
  await run.settle('flush', count);
  assert.deepEqual(await run.messages(count), messages);
}

async function keepsFields(run: ContractRun, keeps: ContractOptions['keeps']): Promise<void> {
  await run.writer.ingest([SAMPLE]);
  const fields = keeps ?? (Object.keys(SAMPLE) as (keyof LogEntry)[]);
  const pick = (entry: Partial<LogEntry>): object =>
    Object.fromEntries(['message' as const, ...fields].map((field) => [field, entry[field]]));
  assert.deepEqual((await run.received(1)).map(pick), [pick(SAMPLE)]);
}

async function keepsText(run: ContractRun): Promise<void> {
  for (const text of PRINTABLE) run.log(text, { [text]: text });
  await run.settle('flush', PRINTABLE.length);
  assert.deepEqual(await run.messages(PRINTABLE.length), PRINTABLE);
}

/** A destination may escape or replace these characters, but not cut or split the entry at them. */
async function survivesControls(run: ContractRun): Promise<void> {
  for (const text of UNPRINTABLE) run.log(`before ${text} after`, { [text]: text });
  await run.settle('flush', UNPRINTABLE.length);
  const messages = await run.messages(UNPRINTABLE.length);
  assert.deepEqual(
    messages.map((message) => message.replace(/^before .* after$/s, 'whole')),
    UNPRINTABLE.map(() => 'whole'),
  );
}

/**
 * A destination may cut a large entry short, but must neither refuse it nor lose its neighbours.
 */
async function takesLargeEntry(run: ContractRun): Promise<void> {
  const long = 'é'.repeat(15_000);
  run.log('first');
  run.log(`large ${long}`, { parts: Array<string>(7).fill(long) });
  run.log('last');
  await run.settle('flush', 3);
  const starts = (await run.messages(3)).map((message) => message.slice(0, 5));
  assert.deepEqual(starts, ['first', 'large', 'last']);
}

async function deliversOnClose(run: ContractRun): Promise<void> {
  const messages = run.logNumbered(3);
  await run.settle('close', 3);
  assert.deepEqual(await run.messages(3), messages);
}

async function worksUnused(run: ContractRun): Promise<void> {
  await run.settle('flush', 0);
  await run.settle('close', 0);
  assert.deepEqual(await run.messages(0), []);
}

async function dropsRepeats(run: ContractRun): Promise<void> {
  const other = { ...SAMPLE, message: 'other', id: `${SAMPLE.id.slice(0, -1)}2` };
  await run.writer.ingest([SAMPLE]);
  await run.writer.ingest([SAMPLE, other, other]);
  assert.deepEqual(await run.messages(2), [SAMPLE.message, other.message]);
}

async function recoversFromFault(
  run: ContractRun,
  begin: () => RestoreDestination | Promise<RestoreDestination>,
  mayRepeat: boolean,
): Promise<void> {
  const messages = run.logNumbered(2);
  await run.settle('flush', 2);
  await run.received(2);
  const restore = await begin();
  try {
    messages.push(...run.logNumbered(3, 2));
    await run.until(() => run.failures.length > 0, 'a send to fail during the fault');
  } finally {
    await restore();
  }
  messages.push(...run.logNumbered(2, 5));
  await run.settle('flush', 7);
  await run.until(async () => (await run.messages(7)).includes('entry 6'), 'the last entry');
  const received = await run.messages(7);
  assert.deepEqual(mayRepeat ? [...new Set(received)] : received, messages);
  run.failures.length = 0;
}

async function keepsWhenAllIsRefused(
  run: ContractRun,
  refuse: (text: string) => RestoreDestination | Promise<RestoreDestination>,
): Promise<void> {
  const messages = run.logNumbered(2);
  await run.settle('flush', 2);
  await run.received(2);
  const restore = await refuse('');
  try {
    messages.push(...run.logNumbered(8, 2));
    await run.until(() => run.failures.length > 0, 'a send to be refused');
    const counts = { accepted: 10, written: 2, dropped: 0, queued: 8 };
    assert.deepEqual({ ...run.writer.stats()['subject'] }, counts);
  } finally {
    await restore();
  }
  await run.settle('flush', 10);
  // The entry that was being tried at the moment of recovery may be early, or be a test entry.
  const arrived = async (): Promise<string[]> =>
    (await run.messages(10)).filter((message) => message !== TEST_MESSAGE);
  await run.until(async () => (await arrived()).length >= 10, 'the backlog to arrive');
  assert.deepEqual((await arrived()).sort(), messages);
  run.failures.length = 0;
}

async function dropsOnlyTheBadEntry(
  run: ContractRun,
  refuse: (text: string) => RestoreDestination | Promise<RestoreDestination>,
): Promise<void> {
  const restore = await refuse(REFUSED_TEXT);
  try {
    const messages = run.logNumbered(2);
    run.log(REFUSED_TEXT);
    messages.push(...run.logNumbered(2, 2));
    await run.settle('flush', 4, 1);
    const received = await run.messages(5);
    const marks = received.filter((message) => message.startsWith('dropped 1 entry between '));
    assert.deepEqual(
      received.filter((message) => !marks.includes(message)),
      messages,
    );
    assert.equal(marks.length, 1, 'The destination must have one entry that marks the gap');
  } finally {
    await restore();
  }
  const shown = run.failures.flatMap(({ properties }) => properties?.['entry'] ?? []);
  assert.deepEqual(
    shown.map((entry) => (entry as { message?: unknown }).message),
    [REFUSED_TEXT],
  );
  run.failures.length = 0;
}

/**
 * Returns the test cases that every listener of this package passes, so that you can run them on
 * your own listener, with any test runner.
 *
 * @example
 * const create = () => {
 *   const listener = new MyListener();
 *   return { listener, received: () => listener.entries };
 * };
 * for (const { name, run } of listenerContract({ create })) it(name, run);
 */
export function listenerContract<Subject extends ContractSubject>(
  options: ContractOptions<Subject>,
): ContractCase[] {
  const { keeps, acknowledges = true, faults = {}, entries = 1200, timeoutMs = 20_000 } = options;
  const cases: ContractCase[] = [];

  function add(name: string, check: (run: ContractRun, subject: Subject) => Promise<void>): void {
    const runCase = async (): Promise<void> => {
      const subject = await options.create();
      let run: ContractRun | undefined;
      try {
        run = new ContractRun(subject, acknowledges, timeoutMs);
        await check(run, subject);
        await run.writer.close();
        const reported = run.failures.map(({ message, error }) => `${message}: ${error?.message}`);
        // Closing reports how often a failure repeated. The check has already seen that failure.
        const fresh = reported.filter((text) => !/ \(\d+ more times?\): /.test(text));
        assert.deepEqual(fresh, []);
      } finally {
        await run?.writer.close(0);
        await subject.cleanUp?.();
      }
    };
    cases.push({ name, run: runCase });
  }

  add('delivers each entry once and in order by the end of a flush', (run) =>
    deliversInOrder(run, entries),
  );
  add('keeps the fields of an entry that was made elsewhere', (run) => keepsFields(run, keeps));
  add('keeps quotes, markup and every script as they were logged', keepsText);
  add('keeps an entry whole through line breaks, controls and broken surrogates', survivesControls);
  add('takes an entry of the largest size', takesLargeEntry);
  add('delivers what is waiting when it is closed', deliversOnClose);
  add('can be flushed and closed without having been used', worksUnused);
  if (options.dropsRepeats) add('keeps one entry for each id', dropsRepeats);
  for (const [name, begin] of Object.entries(faults)) {
    add(`fails during ${name}, and delivers the backlog in order after it`, (run, subject) =>
      recoversFromFault(run, () => begin(subject), !options.dropsRepeats),
    );
  }
  const { refuse } = options;
  if (refuse) {
    add('keeps the backlog while the destination refuses everything', (run, subject) =>
      keepsWhenAllIsRefused(run, (text) => refuse(subject, text)),
    );
    add('drops one refused entry alone, reports it and marks the gap', (run, subject) =>
      dropsOnlyTheBadEntry(run, (text) => refuse(subject, text)),
    );
  }
  return cases;
}
