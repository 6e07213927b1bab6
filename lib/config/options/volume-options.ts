import type { SampleSettings } from '../../core/routing/sampler.js';
import type { ThrottleSettings } from '../../core/routing/throttle.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { duration, MAX_TIMER_MS, number, size, wholeNumber } from '../../schema/quantities.js';
import { either, flagOrSettings, settings, table } from '../../schema/shapes.js';
import {
  type Duration,
  durationText,
  parseFlag,
  parseNumber,
  type Size,
  sizeText,
} from '../../schema/units.js';

/**
 * Keeps a share of the activities whole, and leaves the others out. One that logs a warning or
 * worse, or is slow or watched, is kept too.
 *
 * @example
 * sample: { rate: 0.1, routes: { 'POST /orders': 1, '/health*': 0 } }
 */
export interface SampleOptions {
  /** The share that is kept, from 0 to 1. Default: 1. */
  rate?: number;
  /** Rates by path, route, message pattern or job name, written as for `requests.skip`. */
  routes?: Record<string, number>;
  /** An activity that takes this long is kept. Default: `requests.slow`, or else 10 s. */
  slow?: Duration;
  /** The room for entries that wait. When it is full, the oldest activity is kept. Default: 16 MiB. */
  totalSize?: Size;
}

/** `SampleOptions` after their check. */
export type CheckedSample = Partial<Omit<SampleSettings, 'slowMs'> & { slow: number }>;

const DEFAULT_SAMPLE: SampleSettings = {
  rate: 1,
  routes: {},
  slowMs: 10_000,
  totalSize: 16 * 1024 * 1024,
};

/** The schema of `sample`. */
export function sampleField(): Field {
  const rate = number({ min: 0, max: 1 });
  const full = settings({
    rate: optional(rate, 'The share of activities that is kept, from 0 to 1. Default: 1.'),
    routes: optional(table(rate), 'Rates by path, route, message pattern or job name.'),
    slow: optional(
      duration(),
      `An activity that takes this long is kept. Default: requests.slow, or else ${durationText(DEFAULT_SAMPLE.slowMs)}.`,
    ),
    totalSize: optional(
      size({ min: 1024 }),
      `The room for entries that wait. Default: ${sizeText(DEFAULT_SAMPLE.totalSize)}.`,
    ),
  });
  // A number is refused, because 0 could mean either no sampling or a rate of nothing.
  const off = scalar(
    { kind: 'json', schema: { const: false } },
    (input) => (parseNumber(input) === undefined && parseFlag(input) === false ? false : undefined),
    () => 'it needs a rate; write it like { rate: 0.1 }',
  );
  return either({ off, full }, (input) => (typeof input === 'object' ? 'full' : 'off'));
}

/** Fills in the defaults of `sample`. */
export function sampleSettings(
  { slow, ...given }: CheckedSample,
  slowRequestMs: number | undefined,
): SampleSettings {
  return { ...DEFAULT_SAMPLE, ...given, slowMs: slow ?? slowRequestMs ?? DEFAULT_SAMPLE.slowMs };
}

/**
 * Caps the entries that have the same level, first category and message. At the end of a period,
 * one summary has the number that was left out, as `suppressed`.
 */
export interface ThrottleOptions {
  /** How many of one kind are written in a period. Default: 100. */
  max?: number;
  /** The length of a period, from its first entry. Default: 10 s. */
  per?: Duration;
}

const DEFAULT_THROTTLE: ThrottleSettings = { max: 100, per: 10_000 };

/** The schema of `throttle`. */
export function throttleField(): Field {
  return flagOrSettings({
    max: optional(
      wholeNumber({ min: 1 }),
      `How many of one kind are written in a period. Default: ${DEFAULT_THROTTLE.max}.`,
    ),
    per: optional(
      duration({ min: 1, max: MAX_TIMER_MS }),
      `The length of a period. Default: ${durationText(DEFAULT_THROTTLE.per)}.`,
    ),
  });
}

/** Fills in the defaults of `throttle`. */
export function throttleSettings(given: true | Partial<ThrottleSettings>): ThrottleSettings {
  return { ...DEFAULT_THROTTLE, ...(given !== true && given) };
}
