import { type Field, optional } from '../schema/field.js';
import type { OptionsProblem } from '../schema/options-error.js';
import { duration, MAX_TIMER_MS, size, wholeNumber } from '../schema/quantities.js';
import { either, settings } from '../schema/shapes.js';
import { flag, func, text } from '../schema/values.js';
import type { AccessSettings } from '../serving/access.js';
import { guardField, optionsError, parseOptions, tokenField } from '../serving/endpoint-options.js';
import type { CollectorContext, CollectorOptions } from './collector-options.js';

export interface RateSettings {
  readonly requests: number;
  readonly per: number;
  readonly sender: (context: CollectorContext) => string;
}

/** A collector's options once they are checked and have their defaults. */
export interface CollectorSettings
  extends AccessSettings, Pick<CollectorOptions, 'translate' | 'enrich'> {
  readonly path: string;
  readonly maxBodySize: number;
  readonly rateLimit: RateSettings | undefined;
  readonly remember: number;
  readonly timeout: number;
}

type Checked = Partial<Omit<CollectorSettings, 'rateLimit'>> & {
  readonly allowAnonymous?: boolean;
  readonly rateLimit?: boolean | Partial<RateSettings>;
};

const MODULE = 'LogCollectorModule';
const MIB = 1024 * 1024;
const DEFAULTS = { path: 'logs', maxBodySize: 4 * MIB, remember: 100_000, timeout: 30_000 };
const DEFAULT_RATE: RateSettings = {
  requests: 1000,
  per: 1000,
  sender: ({ address }) => address ?? '',
};

function schema(): Field {
  const rate = settings({
    requests: optional(wholeNumber({ min: 1 })),
    per: optional(duration({ min: 1 })),
    sender: optional(func()),
  });
  return settings({
    path: optional(text()),
    token: optional(tokenField()),
    guard: optional(guardField()),
    allowAnonymous: optional(flag()),
    // A body becomes one string, and V8 limits the length of a string and the size of a Map.
    maxBodySize: optional(size({ min: 1, max: 256 * MIB })),
    remember: optional(wholeNumber({ min: 1, max: 10_000_000 })),
    rateLimit: optional(
      either({ rate, flag: flag() }, (input) => (typeof input === 'object' ? 'rate' : 'flag')),
    ),
    timeout: optional(duration({ min: 1, max: MAX_TIMER_MS })),
    translate: optional(func()),
    enrich: optional(func()),
  });
}

function accessProblem({ token, guard, allowAnonymous }: Checked): OptionsProblem | undefined {
  const isGuarded = token !== undefined || guard !== undefined;
  if (isGuarded === !allowAnonymous) return undefined;
  if (isGuarded) {
    return { path: ['allowAnonymous'], message: 'it contradicts the token or the guard; keep one' };
  }
  const advice = 'set a token (is its variable defined?) or a guard, or else allowAnonymous: true';
  return { path: [], message: `anybody could write to the log; ${advice}` };
}

/** Checks a collector's options and adds the defaults. Throws an error that lists each problem. */
export function collectorSettings(options: unknown): CollectorSettings {
  const checked = parseOptions(MODULE, schema(), options) as Checked;
  const problem = accessProblem(checked);
  if (problem) throw optionsError(MODULE, [problem]);

  const { rateLimit = true } = checked;
  return {
    ...DEFAULTS,
    ...checked,
    rateLimit:
      rateLimit === false ? undefined : { ...DEFAULT_RATE, ...(rateLimit !== true && rateLimit) },
  };
}
