import { afterEach } from '@jest/globals';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import type { LoggingOptions } from '../../lib/config/options/logging-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import type { LogWriter } from '../../lib/core/writer/log-writer.js';
import { tempFolder } from '../support/temp.js';

const writers: LogWriter[] = [];

delete process.env['LOG_LEVEL'];

afterEach(async () => {
  delete process.env['LOG_LEVEL'];
  await Promise.all(writers.splice(0).map((writer) => writer.close()));
});

/** A writer that is closed when the test ends. */
export function open(options: LoggingOptions) {
  const writer = createLogWriter(options);
  writers.push(writer);
  return writer;
}

/** A listener as an object literal, whose state would be lost if the options copied it. */
export function recorder() {
  return {
    entries: [] as LogEntry[],
    messages: [] as string[],
    closed: 0,
    write(entry: LogEntry) {
      this.entries.push(entry);
      this.messages.push(entry.message);
    },
    close() {
      this.closed++;
    },
  };
}

/** A config file in a new folder. */
export function configFile(content: string | Buffer, name = 'logging.yaml') {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Replaces a file as editors do, so that it is never seen half-written. */
export function save(path: string, content: string) {
  writeFileSync(`${path}.tmp`, content);
  renameSync(`${path}.tmp`, path);
}

/** The message of what `work` throws. */
export function faultOf(work: () => unknown) {
  try {
    work();
  } catch (error) {
    return (error as Error).message;
  }
  throw new Error('Nothing was refused');
}
