import assert from 'node:assert/strict';
import type { LogEntry } from '../core/entry/entry.js';
import { TEST_MESSAGE } from '../core/sinks/test-entry.js';
import { type ContractSubject, Trial } from './listener-contract-trial.js';

export type { ContractSubject, ReceivedEntry } from './listener-contract-trial.js';

/** The listener to put through the contract, and what it promises. */
export interface ContractOptions<Subject extends ContractSubject = ContractSubject> {
  /** Called once for each case. */
  create(): Subject | Promise<Subject>;
  /** The fields that `received` gives besides `message`. Default: all. */
  readonly keeps?: readonly (keyof LogEntry)[];
  /** False if the destination may get an entry after the listener is done with it, as over UDP. */
  readonly acknowledges?: boolean;
  /** True if the destination keeps one entry for each `id`. */
  readonly dropsRepeats?: boolean;
  /** Ways to make a `BatchListener` fail, by name. Each gives the function that ends the fault. */
  readonly faults?: Readonly<Record<string, (subject: Subject) => Restore | Promise<Restore>>>;
  /**
   * Makes the destination of a `BatchListener` refuse each entry whose message contains `text`, and
   * returns the function that ends this. An empty text stands for every entry.
   */
  readonly refuse?: (subject: Subject, text: string) => Restore | Promise<Restore>;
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

type Restore = () => unknown;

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

const BAD = 'unwelcome';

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

async function deliversInOrder(trial: Trial, count: number): Promise<void> {
  const half = Math.ceil(count / 2);
  const messages = trial.logNumbered(half);
  await new Promise(setImmediate);
  messages.push(...trial.logNumbered(count - half, half));
  await trial.settle('flush', count);
  assert.deepEqual(await trial.messages(count), messages);
}

async function keepsFields(trial: Trial, keeps: ContractOptions['keeps']): Promise<void> {
  await trial.writer.ingest([SAMPLE]);
  const fields = keeps ?? (Object.keys(SAMPLE) as (keyof LogEntry)[]);
  const pick = (entry: Partial<LogEntry>): object =>
    Object.fromEntries(['message' as const, ...fields].map((field) => [field, entry[field]]));
  assert.deepEqual((await trial.received(1)).map(pick), [pick(SAMPLE)]);
}

async function keepsText(trial: Trial): Promise<void> {
  for (const text of PRINTABLE) trial.log(text, { [text]: text });
  await trial.settle('flush', PRINTABLE.length);
  assert.deepEqual(await trial.messages(PRINTABLE.length), PRINTABLE);
}

/** A destination may escape or replace these characters, but not cut or split the entry at them. */
async function survivesControls(trial: Trial): Promise<void> {
  for (const text of UNPRINTABLE) trial.log(`before ${text} after`, { [text]: text });
  await trial.settle('flush', UNPRINTABLE.length);
  const messages = await trial.messages(UNPRINTABLE.length);
  assert.deepEqual(
    messages.map((message) => message.replace(/^before .* after$/s, 'whole')),
    UNPRINTABLE.map(() => 'whole'),
  );
}

/** A destination may cut a large entry short, but must neither refuse it nor lose its neighbours. */
async function takesLargeEntry(trial: Trial): Promise<void> {
  const long = 'é'.repeat(15_000);
  trial.log('first');
  trial.log(`large ${long}`, { parts: Array<string>(7).fill(long) });
  trial.log('last');
  await trial.settle('flush', 3);
  const starts = (await trial.messages(3)).map((message) => message.slice(0, 5));
  assert.deepEqual(starts, ['first', 'large', 'last']);
}

async function deliversOnClose(trial: Trial): Promise<void> {
  const messages = trial.logNumbered(3);
  await trial.settle('close', 3);
  assert.deepEqual(await trial.messages(3), messages);
}

async function idles(trial: Trial): Promise<void> {
  await trial.settle('flush', 0);
  await trial.settle('close', 0);
  assert.deepEqual(await trial.messages(0), []);
}

async function dropsRepeats(trial: Trial): Promise<void> {
  const other = { ...SAMPLE, message: 'other', id: `${SAMPLE.id.slice(0, -1)}2` };
  await trial.writer.ingest([SAMPLE]);
  await trial.writer.ingest([SAMPLE, other, other]);
  assert.deepEqual(await trial.messages(2), [SAMPLE.message, other.message]);
}

async function outlastsFault(
  trial: Trial,
  begin: () => Restore | Promise<Restore>,
  mayRepeat: boolean,
): Promise<void> {
  const messages = trial.logNumbered(2);
  await trial.settle('flush', 2);
  await trial.received(2);
  const restore = await begin();
  try {
    messages.push(...trial.logNumbered(3, 2));
    await trial.until(() => trial.failures.length > 0, 'a send to fail during the fault');
  } finally {
    await restore();
  }
  messages.push(...trial.logNumbered(2, 5));
  await trial.settle('flush', 7);
  await trial.until(async () => (await trial.messages(7)).includes('entry 6'), 'the last entry');
  const received = await trial.messages(7);
  assert.deepEqual(mayRepeat ? [...new Set(received)] : received, messages);
  trial.failures.length = 0;
}

async function keepsWhenAllIsRefused(
  trial: Trial,
  refuse: (text: string) => Restore | Promise<Restore>,
): Promise<void> {
  const messages = trial.logNumbered(2);
  await trial.settle('flush', 2);
  await trial.received(2);
  const restore = await refuse('');
  try {
    messages.push(...trial.logNumbered(8, 2));
    await trial.until(() => trial.failures.length > 0, 'a send to be refused');
    const counts = { accepted: 10, written: 2, dropped: 0, queued: 8 };
    assert.deepEqual({ ...trial.writer.stats()['subject'] }, counts);
  } finally {
    await restore();
  }
  await trial.settle('flush', 10);
  // The entry that was being tried at the moment of recovery may be early, or be a test entry.
  const arrived = async (): Promise<string[]> =>
    (await trial.messages(10)).filter((message) => message !== TEST_MESSAGE);
  await trial.until(async () => (await arrived()).length >= 10, 'the backlog to arrive');
  assert.deepEqual((await arrived()).sort(), messages);
  trial.failures.length = 0;
}

async function dropsOnlyTheBadEntry(
  trial: Trial,
  refuse: (text: string) => Restore | Promise<Restore>,
): Promise<void> {
  const restore = await refuse(BAD);
  try {
    const messages = trial.logNumbered(2);
    trial.log(BAD);
    messages.push(...trial.logNumbered(2, 2));
    await trial.settle('flush', 4, 1);
    const received = await trial.messages(5);
    const marks = received.filter((message) => message.startsWith('dropped 1 entry between '));
    assert.deepEqual(
      received.filter((message) => !marks.includes(message)),
      messages,
    );
    assert.equal(marks.length, 1, 'The destination must have one entry that marks the gap');
  } finally {
    await restore();
  }
  const shown = trial.failures.flatMap(({ properties }) => properties?.['entry'] ?? []);
  assert.deepEqual(
    shown.map((entry) => (entry as { message?: unknown }).message),
    [BAD],
  );
  trial.failures.length = 0;
}

/**
 * The cases that every listener of this package passes, for you to run yours through:
 * `for (const { name, run } of listenerContract({ create })) it(name, run)`.
 */
export function listenerContract<Subject extends ContractSubject>(
  options: ContractOptions<Subject>,
): ContractCase[] {
  const { keeps, acknowledges = true, faults = {}, entries = 1200, timeoutMs = 20_000 } = options;
  const cases: ContractCase[] = [];

  function add(name: string, check: (trial: Trial, subject: Subject) => Promise<void>): void {
    const run = async (): Promise<void> => {
      const subject = await options.create();
      let trial: Trial | undefined;
      try {
        trial = new Trial(subject, acknowledges, timeoutMs);
        await check(trial, subject);
        await trial.writer.close();
        const told = trial.failures.map(({ message, error }) => `${message}: ${error?.message}`);
        // Closing gives the count of a failure's repeats, and the check has seen the failure itself.
        const fresh = told.filter((text) => !/ \(\d+ more times?\): /.test(text));
        assert.deepEqual(fresh, []);
      } finally {
        await trial?.writer.close(0);
        await subject.cleanUp?.();
      }
    };
    cases.push({ name, run });
  }

  add('delivers each entry once and in order by the end of a flush', (trial) =>
    deliversInOrder(trial, entries),
  );
  add('keeps the fields of an entry that was made elsewhere', (trial) => keepsFields(trial, keeps));
  add('keeps quotes, markup and every script as they were logged', keepsText);
  add('keeps an entry whole through line breaks, controls and broken surrogates', survivesControls);
  add('takes an entry of the largest size', takesLargeEntry);
  add('delivers what is waiting when it is closed', deliversOnClose);
  add('can be flushed and closed without having been used', idles);
  if (options.dropsRepeats) add('keeps one entry for each id', dropsRepeats);
  for (const [name, begin] of Object.entries(faults)) {
    add(`fails during ${name}, and delivers the backlog in order after it`, (trial, subject) =>
      outlastsFault(trial, () => begin(subject), !options.dropsRepeats),
    );
  }
  const { refuse } = options;
  if (refuse) {
    add('keeps the backlog while the destination refuses everything', (trial, subject) =>
      keepsWhenAllIsRefused(trial, (text) => refuse(subject, text)),
    );
    add('drops one refused entry alone, reports it and marks the gap', (trial, subject) =>
      dropsOnlyTheBadEntry(trial, (text) => refuse(subject, text)),
    );
  }
  return cases;
}
