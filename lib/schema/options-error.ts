import type { BaseIssue } from 'valibot';
import { oneLine } from '../core/entry/printable.js';

const MAX_SHOWN = 20;

/** Keys and list positions that lead to a setting. */
export type SettingPath = readonly (string | number)[];

/** One thing that is wrong with the options. */
export interface OptionsProblem {
  /** The keys and list positions that lead to the setting. Empty if a whole file is wrong. */
  readonly path: SettingPath;
  /** What is wrong, and how to fix it. */
  readonly message: string;
  /** The config file and line, as in `logging.yaml:12`, if the setting came from there. */
  readonly origin?: string;
}

/**
 * Thrown when the options cannot be used. `problems` lists everything that is wrong, and the
 * message has a line for each of the first 20.
 */
export class LoggingOptionsError extends Error {
  override readonly name = 'LoggingOptionsError';

  constructor(
    readonly problems: readonly OptionsProblem[],
    options?: ErrorOptions,
  ) {
    const lines = problems.slice(0, MAX_SHOWN).map(describe);
    if (problems.length > MAX_SHOWN) lines.push(`and ${problems.length - MAX_SHOWN} more`);
    super(lines.join('\n'), options);
  }
}

/** Returns a schema's issues as problems. `prefix` leads to the settings that it checked. */
export function problemsOf(
  issues: readonly BaseIssue<unknown>[],
  prefix: SettingPath = [],
): OptionsProblem[] {
  return issues.map(({ path = [], message }) => ({
    path: [...prefix, ...path.map(({ key }) => key as string | number)],
    message,
  }));
}

function describe({ origin, path, message }: OptionsProblem): string {
  return oneLine([origin, pathText(path), message].filter(Boolean).join(': '));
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

/**
 * An error that a schema cannot detect, such as an unknown token in a template. `path` is relative
 * to the listener, and `atSetting` puts the rest in front.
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

/** Runs `work`. Whatever it throws becomes a `LoggingOptionsError` for the setting at `path`. */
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
