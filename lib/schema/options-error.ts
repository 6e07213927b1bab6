import { oneLine } from '../core/entry/printable.js';

/** Keys and list positions that lead to a setting. */
export type SettingPath = readonly (string | number)[];

/**
 * A fault that a schema cannot see, such as an unknown token in a template. `path` starts at the
 * listener; whoever catches it puts the rest in front.
 */
export class SettingError extends Error {
  constructor(
    readonly path: SettingPath,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const MOST_SHOWN = 20;

/** One thing that is wrong with the options. */
export interface OptionsProblem {
  /** The keys and list positions that lead to the setting. Empty if the fault is a whole file's. */
  readonly path: SettingPath;
  readonly message: string;
  /** The config file and line, as in `logging.yaml:12`, if the setting came from there. */
  readonly origin?: string;
}

/** The options cannot be used. The message has a line for each problem. */
export class LoggingOptionsError extends Error {
  override readonly name = 'LoggingOptionsError';

  constructor(
    readonly problems: readonly OptionsProblem[],
    options?: ErrorOptions,
  ) {
    const lines = problems.slice(0, MOST_SHOWN).map(describe);
    if (problems.length > MOST_SHOWN) lines.push(`and ${problems.length - MOST_SHOWN} more`);
    super(lines.join('\n'), options);
  }
}

/** A path as code would write it: `listeners.audit.filters[0]`, `levels["Orders.*"]`. */
export function pathText(path: SettingPath): string {
  const steps = path.map((step) => {
    const key = typeof step === 'string' ? step.slice(0, 100) : step;
    return typeof key === 'string' && /^[\w$-]+$/.test(key)
      ? `.${key}`
      : `[${JSON.stringify(key)}]`;
  });
  return steps.join('').replace(/^\./, '');
}

function describe({ origin, path, message }: OptionsProblem): string {
  return oneLine([origin, pathText(path), message].filter(Boolean).join(': '));
}

/** Runs `work`, and blames the setting at `path` for whatever it throws. */
export function atSetting<Result>(path: SettingPath, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const deeper = error instanceof SettingError ? error.path : [];
    const { message = String(error) } = Object(error) as Partial<Error>;
    const cause = error instanceof SettingError ? error.cause : error;
    const problem = { path: [...path, ...deeper], message };
    throw new LoggingOptionsError([problem], cause === undefined ? undefined : { cause });
  }
}
