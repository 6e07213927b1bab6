import * as v from 'valibot';
import { type Field, optional } from '../schema/field.js';
import { SettingError } from '../schema/options-error.js';
import { isRecord } from '../schema/plain-data.js';
import { duration, MAX_TIMER_MS, size, wholeNumber } from '../schema/quantities.js';
import { either, settings } from '../schema/shapes.js';
import { type Duration, durationText, type Size } from '../schema/units.js';
import { choice, flag, text } from '../schema/values.js';

/** How entries are gathered into one call of `send`. */
export interface BatchOptions {
  /** The most entries in a batch. Default: 500. */
  entries?: number;
  /** The most bytes in a batch, as JSON lines. Default: 1 MiB. */
  size?: Size;
  /** How long an entry waits for its batch to fill; 0 sends at once. Default: 200 ms. */
  interval?: Duration;
  /** The least time between two batches, full or not, for digests and rate limits. Default: 0. */
  spacing?: Duration;
}

/** The wait after a failed attempt, which doubles each time. */
export interface RetryOptions {
  /** The first wait. Default: 200 ms. */
  min?: Duration;
  /** The longest wait. Default: 30 s. */
  max?: Duration;
}

/** The limits on the entries that wait to be sent. */
export interface QueueOptions {
  /** The most entries in memory. Default: 100,000. */
  entries?: number;
  /** The most bytes in memory. Default: 32 MiB. */
  size?: Size;
  /** Which entries are dropped when the queue or the spool is full. Default: `oldest`. */
  drop?: 'oldest' | 'newest';
}

/** A folder in which entries wait, so that they outlive the process. */
export interface SpoolOptions {
  /** The folder. It is made if it is missing, and listeners and processes may share it. */
  path: string;
  /** The most bytes that one listener of one process keeps there. Default: 256 MiB. */
  size?: Size;
  /**
   * Identifies the backlog, so that it is still sent after the listener's name or address changes.
   * Default: the listener's name and its destination.
   */
  name?: string;
  /** Each write waits until it is on the disk itself, so that it survives a power cut. Default: false. */
  fsync?: boolean;
}

/**
 * How the queue in front of a remote listener behaves. Some listeners have defaults of their own.
 *
 * @example
 * delivery: { spool: 'logs/spool', batch: { interval: '1s' } }
 */
export interface DeliveryOptions {
  /** How entries are gathered into batches. */
  batch?: BatchOptions;
  /** How long one attempt may take. Default: 10 s. */
  timeout?: Duration;
  /** The wait after a failed attempt. Retries have no limit. */
  retry?: RetryOptions;
  /** The limits on the entries that wait in memory. */
  queue?: QueueOptions;
  /** A folder, or its settings. Without one, entries wait in memory. */
  spool?: string | SpoolOptions;
}

/** The `delivery` options once they are checked and have their defaults. Sizes are in bytes. */
export interface DeliverySettings {
  readonly batchEntries: number;
  readonly batchSize: number;
  /** How long an entry waits for its batch to fill. */
  readonly intervalMs: number;
  /** The least time from the start of one batch to the start of the next. */
  readonly spacingMs: number;
  readonly timeoutMs: number;
  readonly retryMinMs: number;
  readonly retryMaxMs: number;
  readonly maxEntries: number;
  readonly maxSize: number;
  readonly drop: 'oldest' | 'newest';
  readonly spool?: SpoolSettings;
}

/** The `spool` option in its long form. */
export interface SpoolSettings {
  readonly path: string;
  readonly size?: number;
  readonly name?: string;
  readonly fsync?: boolean;
}

const MIB = 1024 * 1024;

/** The settings that apply where neither the user nor the listener sets a value. */
export const DEFAULT_DELIVERY: DeliverySettings = {
  batchEntries: 500,
  batchSize: MIB,
  intervalMs: 200,
  spacingMs: 0,
  timeoutMs: 10_000,
  retryMinMs: 200,
  retryMaxMs: 30_000,
  maxEntries: 100_000,
  maxSize: 32 * MIB,
  drop: 'oldest',
};

/** The default of `spool.size`. */
export const DEFAULT_SPOOL_SIZE = 256 * MIB;

const MIN_SPOOL_SIZE = 4096;
/** Some listeners make one string of a batch, and the engine limits the length of a string. */
const MAX_BATCH_SIZE = 256 * MIB;

/** The schema of a listener's `delivery`. */
export function deliveryField(): Field<DeliveryOptions> {
  const mebibytes = (bytes: number): string => `${bytes / MIB}MiB`;
  const time = (min: number): Field<number> => duration({ min, max: MAX_TIMER_MS });
  const defaults = DEFAULT_DELIVERY;
  const batch = settings({
    entries: optional(
      wholeNumber({ min: 1 }),
      `The most entries in a batch. Default: ${defaults.batchEntries}.`,
    ),
    size: optional(
      size({ min: 1, max: MAX_BATCH_SIZE }),
      `The largest batch. Default: ${mebibytes(defaults.batchSize)}.`,
    ),
    interval: optional(
      time(0),
      `How long an entry waits for its batch to fill. Default: ${durationText(defaults.intervalMs)}.`,
    ),
    spacing: optional(
      time(0),
      `The least time between two batches. Default: ${defaults.spacingMs}.`,
    ),
  });
  const retry = settings({
    min: optional(
      time(1),
      `The first wait after a failure. Default: ${durationText(defaults.retryMinMs)}.`,
    ),
    max: optional(
      time(1),
      `The longest wait after a failure. Default: ${durationText(defaults.retryMaxMs)}.`,
    ),
  });
  const queue = settings({
    entries: optional(
      wholeNumber({ min: 1 }),
      `The most entries in memory. Default: ${defaults.maxEntries}.`,
    ),
    size: optional(
      size({ min: 1 }),
      `The most bytes in memory. Default: ${mebibytes(defaults.maxSize)}.`,
    ),
    drop: optional(choice(['oldest', 'newest']), 'What goes when there is no room.'),
  });
  const spool = settings({
    path: text(),
    size: optional(
      size({ min: MIN_SPOOL_SIZE }),
      `The most bytes kept. Default: ${mebibytes(DEFAULT_SPOOL_SIZE)}.`,
    ),
    name: optional(text(), 'Keeps the backlog with a listener whose name or address changes.'),
    fsync: optional(flag(), 'Each write waits until it is on the disk itself. Default: false.'),
  });
  return settings({
    batch: optional(batch, 'How entries are gathered for sending.'),
    timeout: optional(
      time(1),
      `How long one attempt may take. Default: ${durationText(defaults.timeoutMs)}.`,
    ),
    retry: optional(retry, 'The wait after a failed attempt, which doubles each time.'),
    queue: optional(queue, 'The bound on what waits.'),
    spool: optional(
      either({ path: text(), spool }, (input) => (isRecord(input) ? 'spool' : 'path')),
      'A folder in which entries wait, so that they outlive the process.',
    ),
  });
}

/** The parts of a `BatchListener` that affect the settings of its queue. */
interface ListenerTraits {
  readonly deliveryDefaults?: Omit<DeliveryOptions, 'spool'>;
}

/** Options as their schema returns them: each size and duration is a number. */
type Checked<Options> = {
  [Key in keyof Options]: number extends Options[Key] ? number : Checked<Options[Key]>;
};

/**
 * Returns the settings of a listener's queue. `delivery`, which `deliveryField` has checked,
 * overrides the listener's own defaults. Throws a `SettingError` if those are not valid.
 */
export function deliverySettings(
  listener: ListenerTraits,
  delivery: DeliveryOptions | undefined,
): DeliverySettings {
  const given = (delivery ?? {}) as Checked<DeliveryOptions>;
  return withOptions(withOptions(DEFAULT_DELIVERY, defaultsOf(listener)), given);
}

function defaultsOf({ deliveryDefaults }: ListenerTraits): Checked<DeliveryOptions> {
  if (deliveryDefaults === undefined) return {};
  const result = v.safeParse(deliveryField(), deliveryDefaults);
  if (result.success) return result.output as Checked<DeliveryOptions>;
  const [{ path = [], message }] = result.issues;
  throw new SettingError(['deliveryDefaults', ...path.map(({ key }) => String(key))], message);
}

function withOptions(base: DeliverySettings, options: Checked<DeliveryOptions>): DeliverySettings {
  const { batch, retry, queue, timeout, spool } = options;
  return {
    batchEntries: batch?.entries ?? base.batchEntries,
    batchSize: batch?.size ?? base.batchSize,
    intervalMs: batch?.interval ?? base.intervalMs,
    spacingMs: batch?.spacing ?? base.spacingMs,
    timeoutMs: timeout ?? base.timeoutMs,
    retryMinMs: retry?.min ?? base.retryMinMs,
    retryMaxMs: retry?.max ?? Math.max(base.retryMaxMs, retry?.min ?? 0),
    maxEntries: queue?.entries ?? base.maxEntries,
    maxSize: queue?.size ?? base.maxSize,
    drop: queue?.drop ?? base.drop,
    spool: typeof spool === 'string' ? { path: spool } : spool,
  };
}
