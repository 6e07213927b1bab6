import { resolve } from 'node:path';
import { makeCall } from '../../core/capture/call.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { isEqual, memberOf } from '../../schema/plain-data.js';
import { ConfigFile } from './config-file.js';
import { readFileBytes } from './file-text.js';
import { watchFile } from './watch-file.js';

/** The options that a config file is a layer of. */
interface LayeredOptions {
  /** Applies the file's settings, or throws and changes nothing. */
  load(settings: Record<string, unknown>): void;
  /** Returns the current result of all the layers. */
  inForce(): object;
}

/** Loads a config file, and loads it again whenever it changes. Returns a function that stops that. */
export function followConfigFile(
  name: string,
  pipeline: Pipeline,
  options: LayeredOptions,
): () => void {
  const path = resolve(name);
  const loadFile = (bytes: Buffer): void => {
    const file = new ConfigFile(name, bytes);
    file.withLineNumbers(() => options.load(file.settings));
  };
  const bytes = readFileBytes(path, name);
  loadFile(bytes);
  return watchFile(path, name, bytes, {
    changed: (next) => {
      // An empty file is usually caused by a failed copy or a full disk.
      if (next.length === 0) throw new Error(`${name} is empty; write {} to clear its settings`);
      const before = options.inForce();
      loadFile(next);
      logReload(pipeline, name, before, options.inForce());
    },
    // The reason is part of the message, so that a different error is not suppressed as a repeat.
    failed: (error) => {
      const { message, cause } = error as Error;
      pipeline.report(
        `the config file was not reloaded, so nothing has changed: ${message}`,
        cause,
      );
    },
  });
}

/** Logs the reload with the names of the changed options. Their values may be secrets. */
function logReload(pipeline: Pipeline, file: string, before: object, after: object): void {
  const changed = Object.keys({ ...before, ...after }).filter(
    (key) => !isEqual(memberOf(before, key), memberOf(after, key)),
  );
  // The entry gets no scope: the watcher's timer has inherited that of the code that started it.
  pipeline.writeOwn('info', () => makeCall('the config file was reloaded', [{ file, changed }]));
}
