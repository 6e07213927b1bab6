import * as v from 'valibot';
import { type Field, optional } from '../schema/field.js';
import { SettingError } from '../schema/options-error.js';
import { isRecord } from '../schema/plain-data.js';
import { duration, LONGEST_TIMER_MS, size, wholeNumber } from '../schema/quantities.js';
import { either, settings } from '../schema/shapes.js';
import type { Duration, Size } from '../schema/units.js';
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

/** The bound on what waits. */
export interface QueueOptions {
  /** The most entries in memory. Default: 100,000. */
  entries?: number;
  /** The most bytes in memory. Default: 32 MiB. */
  size?: Size;
  /** What goes when the queue or the spool is full. Default: `oldest`. */
  drop?: 'oldest' | 'newest';
}

/** A folder in which entries wait, so that they outlive the process. */
export interface SpoolOptions {
  path: string;
  /** The most bytes that one listener of one process keeps there. Default: 256 MiB. */
  size?: Size;
  /** Names the backlog, so that it follows a listener whose name or address changes. */
  name?: string;
  /** Each write waits until it is on the disk itself, so that it survives a power cut. Default: false. */
  fsync?: boolean;
}

/** How the queue in front of a remote listener behaves. */
export interface DeliveryOptions {
  batch?: BatchOptions;
  /** How long one attempt may take. Default: 10 s. */
  timeout?: Duration;
  retry?: RetryOptions;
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

/** What holds where neither the user nor the listener says otherwise. */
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

/** What a listener asks of its queue. */
interface ListenerNeeds {
  readonly deliveryDefaults?: Omit<DeliveryOptions, 'spool'>;
  readonly oneAtATime?: boolean;
}

/** Options as their schema gives them: each size and duration is a number. */
type Checked<Options> = {
  [Key in keyof Options]: number extends Options[Key] ? number : Checked<Options[Key]>;
};

const SMALLEST_SPOOL = 4096;
/** A batch is one string for some listeners, and the engine bounds a string's length. */
const LARGEST_BATCH = 256 * 1024 * 1024;

/** The schema of a listener's `delivery`. */
export function deliveryField(): Field<DeliveryOptions> {
  const time = (min: number): Field<number> => duration({ min, max: LONGEST_TIMER_MS });
  const batch = settings({
    entries: optional(wholeNumber({ min: 1 }), 'The most entries in a batch. Default: 500.'),
    size: optional(size({ min: 1, max: LARGEST_BATCH }), 'The largest batch. Default: 1MiB.'),
    interval: optional(time(0), 'How long an entry waits for its batch to fill. Default: 200ms.'),
    spacing: optional(time(0), 'The least time between two batches. Default: 0.'),
  });
  const retry = settings({
    min: optional(time(1), 'The first wait after a failure. Default: 200ms.'),
    max: optional(time(1), 'The longest wait after a failure. Default: 30s.'),
  });
  const queue = settings({
    entries: optional(wholeNumber({ min: 1 }), 'The most entries in memory. Default: 100000.'),
    size: optional(size({ min: 1 }), 'The most bytes in memory. Default: 32MiB.'),
    drop: optional(choice(['oldest', 'newest']), 'What goes when there is no room.'),
  });
  const spool = settings({
    path: text(),
    size: optional(size({ min: SMALLEST_SPOOL }), 'The most bytes kept. Default: 256MiB.'),
    name: optional(text(), 'Keeps the backlog with a listener whose name or address changes.'),
    fsync: optional(flag(), 'Each write waits until it is on the disk itself. Default: false.'),
  });
  return settings({
    batch: optional(batch, 'How entries are gathered for sending.'),
    timeout: optional(time(1), 'How long one attempt may take. Default: 10s.'),
    retry: optional(retry, 'The wait after a failed attempt, which doubles each time.'),
    queue: optional(queue, 'The bound on what waits.'),
    spool: optional(
      either({ path: text(), spool }, (input) => (isRecord(input) ? 'spool' : 'path')),
      'A folder in which entries wait, so that they outlive the process.',
    ),
  });
}

/**
 * The settings of a listener's queue: `delivery`, which has been through `deliveryField`, over the
 * listener's own defaults. Throws a `SettingError` if they do not suit the listener.
 */
export function deliverySettings(
  listener: ListenerNeeds,
  delivery: DeliveryOptions | undefined,
): DeliverySettings {
  const given = (delivery ?? {}) as Checked<DeliveryOptions>;
  const resolved = layer(layer(DEFAULT_DELIVERY, defaultsOf(listener)), given);
  if (listener.oneAtATime && resolved.batchEntries > 1) {
    const advice = 'this listener sends one entry a request, so leave it out';
    const path = ['delivery', 'batch', 'entries'];
    throw new SettingError(path, `${resolved.batchEntries} is too large; ${advice}`);
  }
  return resolved;
}

function defaultsOf({ deliveryDefaults }: ListenerNeeds): Checked<DeliveryOptions> {
  if (deliveryDefaults === undefined) return {};
  const result = v.safeParse(deliveryField(), deliveryDefaults);
  if (result.success) return result.output as Checked<DeliveryOptions>;
  const [{ path = [], message }] = result.issues;
  throw new SettingError(['deliveryDefaults', ...path.map(({ key }) => String(key))], message);
}

function layer(base: DeliverySettings, options: Checked<DeliveryOptions>): DeliverySettings {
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
