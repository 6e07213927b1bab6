import type { ClassFormatter, Limits } from '../../core/capture/capture-rules.js';
import type { RedactSettings } from '../../core/capture/secrets/redaction.js';
import type { Filter } from '../../core/entry/entry.js';
import type { Level, Threshold } from '../../core/entry/levels.js';
import type { Instrument } from '../../core/process/instruments.js';
import type { HoldSettings } from '../../core/routing/held-entries.js';
import type { ThrottleSettings } from '../../core/routing/throttle.js';
import type { Listener } from '../../core/sinks/listener.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { DeliveryOptions } from '../../delivery/options.js';
import type { ListenerClass } from './listener-options.js';
import type { ContextProviderOption, LoggingOptions } from './logging-options.js';
import type { RequestOptions } from './nest-options.js';
import type { CheckedSample } from './volume-options.js';

export type CheckedFilter = Filter | { type: string };

export interface CheckedConditions {
  level?: Threshold;
  filters?: CheckedFilter[];
}

export type CheckedSource = string[] | (CheckedConditions & { listeners: string[] });

/** It has one of `type`, `use` and `useClass`; the settings of a type are beside them. */
export interface CheckedListener extends CheckedConditions {
  enabled?: boolean;
  type?: string;
  use?: Listener | BatchListener;
  useClass?: ListenerClass;
  delivery?: DeliveryOptions;
}

/** The schema's output: each key has one spelling, quantities are numbers, and lists are arrays. */
export interface CheckedOptions extends Omit<
  LoggingOptions,
  'filters' | 'listeners' | 'sources' | 'specialSources'
> {
  level: Threshold;
  levels: Record<string, Threshold>;
  filters: CheckedFilter[];
  listeners: Record<string, CheckedListener>;
  sources: Record<string, CheckedSource>;
  specialSources: Partial<Record<'all' | 'unprocessed' | 'errors', CheckedSource>>;
  redact?: boolean | (RedactSettings & { keys?: string[] });
  limits?: Partial<Limits>;
  classFormatters?: ClassFormatter[];
  contextProviders?: ContextProviderOption[];
  watch: { property: string; values: (string | number | boolean)[]; level?: Level }[];
  holdUntilError?: boolean | Partial<HoldSettings>;
  requests?: RequestOptions & { slow?: number };
  sample?: false | CheckedSample;
  throttle?: boolean | Partial<ThrottleSettings>;
  instruments?: Instrument[];
  flushTimeout?: number;
}

/** A source as an object, even if it was written as a list of names. */
export function fullSource(source: CheckedSource): CheckedConditions & { listeners: string[] } {
  return Array.isArray(source) ? { listeners: source } : source;
}

/** The settings of a listener's type, without those that every listener has. */
export function ownSettings(listener: CheckedListener): Record<string, unknown> {
  const common = ['type', 'use', 'useClass', 'enabled', 'level', 'filters', 'delivery'];
  return Object.fromEntries(Object.entries(listener).filter(([key]) => !common.includes(key)));
}
