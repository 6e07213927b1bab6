import { resolve } from 'node:path';
import { CategoryChain } from '../../core/routing/category-chain.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { same } from '../../schema/plain-data.js';
import { ConfigFile } from './config-file.js';
import { readFileBytes } from './file-text.js';
import { watchFile } from './watch-file.js';

/** The options that a config file is a layer of. */
interface LayeredOptions {
  /** Takes the file's settings into use, or throws and changes nothing. */
  load(settings: Record<string, unknown>): void;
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
    file.blame(() => options.load(file.settings));
  };
  const bytes = readFileBytes(path, name);
  loadFile(bytes);
  return watchFile(path, name, bytes, {
    changed: (next) => {
      // Far more often a failed copy or a full disk than a wish to drop every setting.
      if (next.length === 0) throw new Error(`${name} is empty; write {} to clear its settings`);
      const before = options.inForce();
      loadFile(next);
      logReload(pipeline, name, before, options.inForce());
    },
    // The fault is in the message, so that the next one is not held back as a repeat.
    failed: (error) => {
      const { message, cause } = error as Error;
      pipeline.report(
        `the config file was not reloaded, so nothing has changed: ${message}`,
        cause,
      );
    },
  });
}

type Options = Readonly<Record<string, unknown>>;

/** Logs that a file was reloaded, and which options it changed. Their values may be secrets. */
function logReload(pipeline: Pipeline, file: string, before: object, after: object): void {
  const changed = Object.keys({ ...before, ...after }).filter(
    (key) => !same((before as Options)[key], (after as Options)[key]),
  );
  const { EMPTY } = CategoryChain;
  // Outside any scope: the watcher's timer has that of whatever started the writer.
  pipeline.write(
    'info',
    pipeline.router.route(EMPTY.prepend('Logwright'), EMPTY),
    undefined,
    () => ({
      message: 'the config file was reloaded',
      error: undefined,
      values: [{ file, changed }],
      details: undefined,
    }),
  );
}
