import { mergeLayers } from '../layers/merge.js';
import { checkSettings, checkTogether } from '../options/check-options.js';
import type { LoggingOptions, OptionsInForce } from '../options/logging-options.js';
import { ConfigFile } from './config-file.js';
import { readFileBytes } from './file-text.js';

/**
 * Loads a config file over `code` and checks the result, without opening any listener or reading
 * `LOG_LEVEL`. Throws a `LoggingOptionsError` that names the file and the line of each problem.
 * `warn` is called for what is allowed but is probably a mistake.
 */
export function checkConfigFile(
  path: string,
  code: LoggingOptions = {},
  warn?: (warning: string) => void,
): OptionsInForce {
  const file = new ConfigFile(path, readFileBytes(path, path));
  if (Object.values(file.settings).every((value) => value === null || value === undefined)) {
    warn?.('the file sets nothing, so the defaults and the options in code apply');
  }
  return file.withLineNumbers(() => {
    const options = checkSettings(mergeLayers(code, file.settings));
    checkTogether(options);
    return options as OptionsInForce;
  });
}
