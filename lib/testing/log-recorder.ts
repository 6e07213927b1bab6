import { inspect, types } from 'node:util';
import type { LogEntry } from '../core/entry/entry.js';
import { DropCounter, dropText } from '../core/failures/drop-counter.js';
import { writeToStandardError } from '../core/process/standard-error.js';
import type { Listener } from '../core/sinks/listener.js';

/**
 * Which entries to find: a message, a test, or some of an entry's fields. Each field is a value, a
 * part of one, a regular expression or a test. `category` asks for any one of the categories.
 */
export type EntryPattern =
  | string
  | RegExp
  | ((entry: LogEntry) => boolean)
  | ({ readonly [Field in keyof LogEntry]?: unknown } & { readonly category?: string | RegExp });

const MAX_ENTRIES = 100_000;
const SHOWN_ON_FAILURE = 20;

/**
 * A listener that keeps entries for a test to inspect.
 *
 * @example
 * const logs = moduleRef.get(LogRecorder);
 * expect(logs.find({ level: 'warn', message: /declined/ })).toBeDefined();
 */
export class LogRecorder implements Listener {
  #entries: LogEntry[] = [];
  #dropped = 0;
  // Drops are printed, since a test that expects to find nothing would otherwise pass silently.
  readonly #drops = new DropCounter((sum) => writeToStandardError(`logwright: ${dropText(sum)}`));
  readonly #waiting = new Set<(entry: LogEntry) => void>();

  /** All that was recorded since the last reset, oldest first. */
  get entries(): readonly LogEntry[] {
    return [...this.#entries];
  }

  /** How many of the oldest entries were dropped to stay within the limit of 100,000. */
  get dropped(): number {
    return this.#dropped;
  }

  write(entry: LogEntry): void {
    if (this.#entries.length >= MAX_ENTRIES) {
      const { length } = this.#entries.splice(0, MAX_ENTRIES / 10);
      this.#dropped += length;
      this.#drops.add(length, `a LogRecorder keeps ${MAX_ENTRIES} at most`);
    }
    this.#entries.push(entry);
    for (const check of this.#waiting) check(entry);
  }

  /** The first entry that matches. */
  find(pattern: EntryPattern): LogEntry | undefined {
    return this.#entries.find(testOf(pattern));
  }

  /** Every entry that matches, oldest first. */
  findAll(pattern: EntryPattern): LogEntry[] {
    return this.#entries.filter(testOf(pattern));
  }

  /**
   * Resolves with the first entry that matches, whether it is already recorded or comes later.
   * After `timeoutMs` (default: 2,000) it rejects with an error that lists the latest entries.
   */
  async waitFor(pattern: EntryPattern, timeoutMs = 2000): Promise<LogEntry> {
    const test = testOf(pattern);
    const found = this.#entries.find(test);
    if (found) return found;
    return new Promise((resolve, reject) => {
      const stop = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(check);
      };
      const check = (entry: LogEntry): void => {
        if (!test(entry)) return;
        stop();
        resolve(entry);
      };
      const timer = setTimeout(() => {
        stop();
        reject(new Error(this.#describeMiss(pattern, timeoutMs)));
      }, timeoutMs);
      this.#waiting.add(check);
    });
  }

  /** Forgets what was recorded. */
  reset(): void {
    this.#entries = [];
    this.#dropped = 0;
  }

  #describeMiss(pattern: EntryPattern, timeoutMs: number): string {
    const latest = this.#entries
      .slice(-SHOWN_ON_FAILURE)
      .map(
        ({ level, categories, message }) => `\n  ${level} [${categories.join(', ')}] ${message}`,
      );
    const seen = latest.length > 0 ? `The latest were:${latest.join('')}` : 'None was recorded.';
    const gone = this.#dropped > 0 ? `The oldest ${this.#dropped} entries had been dropped. ` : '';
    return `No entry matched ${inspect(pattern, { depth: 5 })} within ${timeoutMs} ms. ${gone}${seen}`;
  }
}

function testOf(pattern: EntryPattern): (entry: LogEntry) => boolean {
  if (typeof pattern === 'function') return (entry) => pattern(entry);
  if (typeof pattern === 'string' || 'exec' in pattern) {
    return (entry) => matches(entry.message, pattern);
  }
  const { category, ...fields } = pattern;
  return (entry) =>
    matches(entry, fields) && (category === undefined || matches(entry.categories, [category]));
}

/**
 * Whether `actual` has all that `pattern` names. An object may have more keys, and a list more
 * members; a regular expression tests text, and a function tests anything.
 */
function matches(actual: unknown, pattern: unknown): boolean {
  if (typeof pattern === 'function')
    return Boolean((pattern as (value: unknown) => unknown)(actual));
  if (typeof pattern !== 'object' || pattern === null) return actual === pattern;
  if (types.isRegExp(pattern)) return typeof actual === 'string' && actual.search(pattern) >= 0;
  // A date is captured as its text.
  if (types.isDate(pattern)) return actual === pattern.toJSON();
  // Matchers such as `expect.any(Number)` in jest, vitest and jasmine.
  const { asymmetricMatch } = pattern as { asymmetricMatch?: unknown };
  if (typeof asymmetricMatch === 'function') return Boolean(asymmetricMatch.call(pattern, actual));
  if (Array.isArray(pattern)) {
    return (
      Array.isArray(actual) && pattern.every((each) => actual.some((item) => matches(item, each)))
    );
  }
  if (typeof actual !== 'object' || actual === null) return false;
  // An error's name and message are not among its keys.
  const fields = types.isNativeError(pattern)
    ? { ...pattern, name: pattern.name, message: pattern.message }
    : pattern;
  return Object.entries(fields).every(([key, each]) => matches(Reflect.get(actual, key), each));
}
