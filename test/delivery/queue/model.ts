import assert from 'node:assert/strict';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { DeliveryError } from '../../../lib/core/sinks/delivery-error.js';
import { TEST_MESSAGE } from '../../../lib/core/sinks/test-entry.js';
import type { LogWriter } from '../../../lib/core/writer/log-writer.js';
import type { DeliveryOptions } from '../../../lib/delivery/options.js';

const LONG = 40_000;
const MODES = ['up', 'up', 'up', 'down', 'rejected', 'too-large', 'silent', 'hung'] as const;
type Mode = (typeof MODES)[number];
const SUM = /dropped (\d+) entr(?:y|ies) because (.*) \(\d+ in all\)$/;

/** A linear congruential generator, of which only the high bits are used. */
function randomFrom(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1);
  const below = (count: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  return { below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] as Item };
}

const isBad = (message: string) => message.endsWith('!');
const sum = (counts: number[]) => counts.reduce((total, count) => total + count, 0);

/** A destination that never takes a bad entry, and keeps a record of what it was asked. */
class Destination {
  readonly stored: string[] = [];
  readonly marks = new Map<string, LogEntry>();
  /** Entries that it stored while the queue may not have heard so. */
  readonly unconfirmed = new Set<string>();
  /** Entries that it refused, and refused again after it had taken something. */
  readonly refusedTwice = new Set<string>();
  private readonly firstRefusal = new Map<string, number>();
  private successes = 0;
  private mode: Mode = 'up';
  attempts = 0;
  /** The numbers of the attempts that it takes although it refuses everything. */
  readonly strays = new Set<number>();
  private endHang: (() => void)[] = [];

  constructor(
    private readonly largest: number,
    private readonly delay: () => Promise<unknown>,
  ) {}

  get hasRefused() {
    return this.firstRefusal.size > 0;
  }

  /** A hung attempt fails now. A short timeout would also fail sound ones on a busy machine. */
  become(mode: Mode) {
    this.mode = mode;
    for (const end of this.endHang.splice(0)) end();
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal) {
    await this.delay();
    const mode = this.strays.has(++this.attempts) ? 'up' : this.mode;
    const messages = entries.map(({ message }) => message);
    if (mode === 'hung') await new Promise<void>((resolve) => this.endHang.push(resolve));
    if (mode === 'down' || mode === 'hung' || signal.aborted) throw new Error('it is down');
    if (mode === 'rejected' || mode === 'too-large') this.refuse(messages, mode);
    if (entries.length > this.largest) this.refuse(messages, 'too-large');
    if (messages.some(isBad)) this.refuse(messages, 'rejected');
    this.successes++;
    for (const entry of entries) {
      if (entry.message === TEST_MESSAGE) continue;
      if (entry.categories[0] === 'Logwright') this.marks.set(entry.id, entry);
      else this.stored.push(entry.message);
    }
    if (mode !== 'silent') return;
    for (const message of messages) this.unconfirmed.add(message);
    throw new Error('the answer was lost');
  }

  private refuse(messages: string[], kind: 'rejected' | 'too-large'): never {
    for (const message of messages) {
      const first = this.firstRefusal.get(message) ?? this.successes;
      this.firstRefusal.set(message, first);
      if (first < this.successes && messages.length === 1) this.refusedTwice.add(message);
    }
    throw new DeliveryError('no', { kind });
  }
}

/**
 * Drives real writers, one after another, through a random history. Throws if an entry is neither
 * delivered nor counted in a report, or if a count, a mark, the order or a drop is wrong.
 */
export async function runModel(seed: number, folder: string): Promise<void> {
  const { below, pick } = randomFrom(seed);
  const spooling = pick(['never', 'always', 'sometimes'] as const);
  const cramped = below(2) === 0;
  const badOneIn = pick([Infinity, Infinity, 30, 4]);
  const modes = MODES.filter((mode) => mode === 'up' || below(3) > 0);
  // Its own generator, so that the timing of attempts does not change the history.
  const timing = randomFrom(~seed);
  const to = new Destination(pick([Infinity, Infinity, 6]), async () => {
    for (let turns = timing.below(3); turns > 0; turns--) await nextTurn();
  });

  /** The messages that a writer took, each with times around that of its entry. */
  const accepted = new Map<string, { from: number; to: number }>();
  /** Ingested entries whose call failed, which the queue may or may not have sent. */
  const handedBack = new Set<string>();
  const reports: { count: number; reason: string }[] = [];
  const calls: Promise<void>[] = [];
  const unexpected: string[] = [];
  let count = 0;
  let marksGivenUp = false;
  let hadSpool = false;
  /** A writer was closed in a hurry, with nowhere to leave its mark. */
  let marksMayBeLost = false;

  const nextMessage = () => `${count++}${badOneIn < Infinity && below(badOneIn) === 0 ? '!' : ''}`;
  const reported = () => sum(reports.map((each) => each.count));
  const marked = () =>
    sum([...to.marks.values()].map((each) => each.properties?.dropped as number));

  function noteReport({ message }: LogEntry) {
    const [, number, reason = ''] = SUM.exec(message) ?? [];
    if (number) reports.push({ count: Number(number), reason });
    else if (message.includes('dropped an entry')) reports.push({ count: 1, reason: 'refused' });
    else if (message.includes('marks a gap')) marksGivenUp = true;
    else if (!/will try again|left \d+ entr/.test(message)) unexpected.push(message);
  }

  function settings(spooled = spooling === 'always' || (spooling === 'sometimes' && below(2) > 0)) {
    hadSpool = spooled;
    const delivery: DeliveryOptions = {
      batch: { entries: pick([1, 3, 10, 500]), interval: below(3), spacing: pick([0, 0, 0, 1]) },
      timeout: LONG,
      retry: { min: 1, max: 1 + below(3) },
      queue: { entries: cramped ? pick([5, 40]) : 100_000, drop: pick(['oldest', 'newest']) },
      spool: spooled ? { path: folder, size: cramped ? 4096 : 1e7 } : undefined,
    };
    return { use: to, delivery };
  }

  function open(spooled?: boolean) {
    return createLogWriter({
      flushTimeout: 50,
      listeners: { remote: settings(spooled), reports: { write: noteReport } },
      specialSources: { all: ['remote'], errors: ['reports'] },
    });
  }

  function log(writer: LogWriter, message = nextMessage()) {
    const before = writer.stats().remote!.accepted;
    const from = Date.now();
    writer[pick(['info', 'info', 'info', 'error'] as const)](message);
    accepted.set(message, { from, to: Date.now() });
    assert.equal(writer.stats().remote!.accepted, before + 1, 'a call is counted once');
  }

  function ingest(writer: LogWriter) {
    const time = Date.now();
    const messages = Array.from({ length: 1 + below(5) }, nextMessage);
    const shared = { time, level: 'info' as const, categories: ['Elsewhere'] };
    const entries = messages.map((message) => ({ ...shared, message, id: `id-${message}` }));
    const take = () => messages.forEach((each) => accepted.set(each, { from: time, to: time }));
    calls.push(
      writer.ingest(entries).then(take, (error: DeliveryError) => {
        if (error.kind === 'rejected') take();
        else messages.forEach((message) => handedBack.add(message));
      }),
    );
  }

  async function close(writer: LogWriter, timeoutMs: number, reportedBefore: number) {
    await writer.close(timeoutMs);
    await Promise.all(calls);
    const { dropped, queued } = writer.stats().remote!;
    assert.equal(reported() - reportedBefore, dropped, 'each drop is in a report');
    if (spooling === 'never') assert.equal(queued, 0, 'nothing is held without a spool');
  }

  async function step(writer: LogWriter) {
    const choice = below(20);
    if (choice < 6) for (let left = pick([1, 1, 4, 30]); left > 0; left--) log(writer);
    else if (choice < 7) ingest(writer);
    else if (choice < 10) to.become(pick(modes));
    else if (choice < 12) writer.configure((all) => void (all.listeners.remote = settings()));
    else if (choice < 13) await writer.flush(below(10));
    else if (choice < 15) await sleep(below(6));
    else for (let turns = below(12); turns > 0; turns--) await nextTurn();
  }

  /** Sends all that is left, with no good entry behind the last bad ones. */
  async function drain(writer: LogWriter) {
    to.become('up');
    // A replaced queue may still be closing. If its 50 ms run out, its entries stay in a spool that
    // the new queue does not use, and a flush that began before then rightly counts them.
    if (spooling === 'sometimes') await writer.flush(0);
    assert.ok((await writer.flush(LONG)).complete, 'the backlog is not blocked');
  }

  const runs = 1 + below(3);
  for (let run = 1; run <= runs; run++) {
    const reportedBefore = reported();
    const writer = open();
    for (let steps = 10 + below(40); steps > 0; steps--) await step(writer);
    const graceful = below(2) === 0;
    if (graceful) await drain(writer);
    await close(writer, graceful ? LONG : below(10), reportedBefore);
    if (!graceful && !hadSpool) marksMayBeLost = true;
  }
  if (spooling !== 'never') {
    const reportedBefore = reported();
    const writer = open(true);
    await drain(writer);
    await close(writer, LONG, reportedBefore);
  }

  assert.deepEqual(unexpected, []);
  const stored = new Set(to.stored);
  const missing = [...accepted.keys()].filter((message) => !stored.has(message));
  assert.ok(missing.length <= reported(), `${missing.length} are missing, ${reported()} reported`);

  const onlyRefusals = reports.every(({ reason }) => reason.includes('refused'));
  if (onlyRefusals) {
    const blamed = missing.filter((message) => !to.refusedTwice.has(message));
    assert.deepEqual(blamed, [], 'an entry is dropped only on evidence');
    const others = handedBack.size + to.unconfirmed.size;
    assert.ok(reported() <= missing.length + others, 'no delivered entry is reported as dropped');
  }

  if (!marksMayBeLost && !marksGivenUp) {
    // A mark whose answer was lost may be made again by a successor.
    if (to.unconfirmed.size === 0) assert.equal(marked(), reported(), 'each drop is marked once');
    else assert.ok(marked() >= reported(), 'each drop is marked');
    const spans = [...to.marks.values()].map(({ properties }) =>
      [properties?.from, properties?.to].map((time) => Date.parse(time as string)),
    );
    const outside = missing.filter((message) => {
      const time = accepted.get(message)!;
      return !spans.some(([from, to]) => from! <= time.to && time.from <= to!);
    });
    assert.deepEqual(outside, [], 'each missing entry is within the times of a mark');
  }

  // An entry that was sent early is known only to the writer that sent it.
  if (spooling === 'never' || !to.hasRefused) {
    const once = to.stored.filter((message) => !to.unconfirmed.has(message));
    assert.equal(new Set(once).size, once.length, 'only a lost answer causes a repeat');
  }
  if (spooling !== 'sometimes' && !to.hasRefused) {
    const order = [...stored].map(Number);
    assert.deepEqual(
      order,
      order.toSorted((a, b) => a - b),
      'entries arrive in order',
    );
  }
}

/**
 * Drives a writer through a long time in which all is refused but for a few stray attempts. Throws if
 * one of those costs more than three entries, or if the rest is not delivered afterwards.
 */
export async function runStrayModel(seed: number, folder: string): Promise<void> {
  const { below, pick } = randomFrom(seed);
  const to = new Destination(Infinity, () => Promise.resolve());
  to.become(pick(['rejected', 'too-large'] as const));
  let last = 0;
  for (let left = 1 + below(3); left > 0; left--) to.strays.add((last += 20 + below(60)));
  const delivery: DeliveryOptions = {
    batch: { entries: pick([1, 10, 500]), interval: 0 },
    timeout: LONG,
    retry: { min: 1, max: 1 },
    spool: pick([undefined, folder]),
  };
  const writer = createLogWriter({
    listeners: { remote: { use: to, delivery }, reports: { write() {} } },
    specialSources: { all: ['remote'], errors: ['reports'] },
  });
  const count = pick([15, 60, 400]);
  for (let index = 0; index < count; index++) writer.info(String(index));
  // A caller that waits allows test entries.
  const waiting = below(2) === 0 ? writer.flush(LONG) : undefined;
  while (to.attempts < last + 40 && writer.stats().remote!.queued > 0) await sleep(1);
  to.become('up');
  await waiting;
  assert.ok((await writer.close(LONG)).complete, 'the backlog is not blocked');

  const { dropped } = writer.stats().remote!;
  assert.ok(dropped <= 3 * to.strays.size, `${to.strays.size} successes cost ${dropped} entries`);
  assert.equal(to.stored.length, count - dropped, 'each other entry arrives once');
}
