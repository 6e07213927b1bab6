import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLogWriter } from '../config/create-log-writer.js';
import type { ListenerOptions } from '../config/options/listener-options.js';
import type { LogEntry } from '../core/entry/entry.js';
import type { Listener } from '../core/sinks/listener.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import type { BatchListener } from '../delivery/batch-listener.js';

/** An entry as it is read back from a destination: its message, and what else is kept there. */
export type ReceivedEntry = Partial<LogEntry> & Pick<LogEntry, 'message'>;

/** A new listener with an empty destination, for one case of the contract. */
export interface ContractSubject {
  /** Any value that `listeners` accepts: an instance, or settings with `use` or `type`. */
  readonly listener: Listener | BatchListener | ListenerOptions;
  /**
   * Returns the destination's entries, oldest first. It is also called after the listener closes.
   */
  received(writer: LogWriter): readonly ReceivedEntry[] | Promise<readonly ReceivedEntry[]>;
  /** Called at the end of the case, whether it passed or failed. */
  cleanUp?(): unknown;
}

const POLL_MS = 10;

/** One run of a case: a writer with the listener under test, and the checks that cases share. */
export class ContractRun {
  readonly writer: LogWriter;
  /** What the writer has reported to its `errors` source. */
  readonly failures: LogEntry[] = [];

  constructor(
    private readonly subject: ContractSubject,
    private readonly acknowledges: boolean,
    readonly timeoutMs: number,
  ) {
    this.writer = createLogWriter({
      flushTimeout: timeoutMs,
      listeners: {
        subject: subject.listener,
        failures: { use: { write: (entry) => void this.failures.push(entry) } },
      },
      specialSources: { all: ['subject'], errors: ['failures'] },
    });
    // A change at run time wins over LOG_LEVEL, which a test run may have set.
    this.writer.configure((options) => {
      options.levels['Contract'] = 'verbose';
    });
  }

  /** Logs `count` entries whose messages are numbered from `first`, and returns the messages. */
  logNumbered(count: number, first = 0): string[] {
    const messages = Array.from({ length: count }, (_, index) => `entry ${first + index}`);
    for (const message of messages) this.log(message);
    return messages;
  }

  log(message: string, properties?: object): void {
    this.writer.write({ message, properties, categories: 'Contract' });
  }

  /** Flushes or closes, and checks that the writer counts `count` entries as written. */
  async settle(how: 'flush' | 'close', count: number, dropped = 0): Promise<void> {
    const result = await this.writer[how]();
    const actual = { ...result, ...this.writer.stats()['subject'] };
    const counts = { accepted: count + dropped, written: count, dropped, queued: 0 };
    const expected = { complete: true, pending: 0, ...counts };
    const reported = this.failures.map(({ message, error }) => `; ${message}: ${error?.message}`);
    assert.deepEqual(
      actual,
      expected,
      `${how}() ended with ${JSON.stringify(actual)}${reported.join('')}`,
    );
  }

  /**
   * Returns the destination's entries. If it does not acknowledge, this first waits for `count`.
   */
  async received(count: number): Promise<ReceivedEntry[]> {
    // Through JSON, so that entries from another realm or of another class compare as data.
    const read = async (): Promise<ReceivedEntry[]> =>
      JSON.parse(JSON.stringify(await this.subject.received(this.writer))) as ReceivedEntry[];
    if (!this.acknowledges) {
      await this.until(async () => (await read()).length >= count, `${count} entries to arrive`);
    }
    return read();
  }

  async messages(count: number): Promise<string[]> {
    return (await this.received(count)).map(({ message }) => message);
  }

  async until(condition: () => boolean | Promise<boolean>, what: string): Promise<void> {
    const deadline = performance.now() + this.timeoutMs;
    while (!(await condition())) {
      assert.ok(performance.now() < deadline, `Waited ${this.timeoutMs} ms for ${what}`);
      await sleep(POLL_MS);
    }
  }
}
