import { type FilterSpec, namedFilter, type NamedFilter } from '../../core/routing/filters.js';
import type { Conditions, SourceSettings } from '../../core/routing/router.js';
import type { Settings } from '../../core/writer/settings.js';
import { invalidValue } from '../../schema/messages.js';
import { atSetting, pathText, type SettingPath } from '../../schema/options-error.js';
import { copy } from '../../schema/plain-data.js';
import { DEFAULT_HOLD, DEFAULT_WATCH_LEVEL } from '../options/activity-options.js';
import {
  type CheckedConditions,
  type CheckedFilter,
  type CheckedOptions,
  type CheckedSource,
  fullSource,
} from '../options/checked-options.js';
import { sampleSettings, throttleSettings } from '../options/volume-options.js';
import type { Instances } from './instances.js';
import type { OpenListeners } from './open-listeners.js';

/** Turns options into the pipeline's settings. If it throws, no listener has changed. */
export function buildSettings(
  options: CheckedOptions,
  listeners: OpenListeners,
  instances: Instances,
): Settings {
  const { enabled, service, levels, defaultCategory, limits, classFormatters, spans } = options;
  const { interpolate, redact, tracing, signals, holdUntilError: hold, sample, throttle } = options;
  const conditionsByName = mapValues(options.listeners, (listener, name) => ({
    enabled: listener.enabled,
    ...conditionsOf(listener, ['listeners', name], options),
  }));
  const settings: Omit<Settings, 'listeners'> = {
    ...{ enabled, service, levels, defaultCategory, limits, classFormatters, spans },
    ...conditionsOf(options, [], options),
    sources: sourcesOf('sources', options),
    specialSources: sourcesOf('specialSources', options),
    interpolate,
    tracing,
    signals,
    instruments: options.instruments,
    redact: redact === true ? undefined : redact,
    contextProviders: options.contextProviders?.map((provider, index) =>
      atSetting(['contextProviders', index], () => instances.provider(provider)),
    ),
    watch: options.watch.map((watch) => ({ level: DEFAULT_WATCH_LEVEL, ...watch })),
    holdUntilError: hold ? { ...DEFAULT_HOLD, ...(hold !== true && hold) } : undefined,
    sample: sample ? sampleSettings(sample, options.requests?.slow) : undefined,
    throttle: throttle ? throttleSettings(throttle) : undefined,
    flushTimeoutMs: options.flushTimeout,
  };
  // This comes last, because nothing may fail once the sinks have changed.
  const sinks = [...listeners.change(options)].map(
    ([name, { sink }]) => [name, { ...conditionsByName[name], sink }] as const,
  );
  return { ...settings, listeners: Object.fromEntries(sinks) };
}

function sourcesOf(
  group: 'sources' | 'specialSources',
  options: CheckedOptions,
): Record<string, SourceSettings> {
  const names = new Map(Object.keys(options.listeners).map((name) => [name.toLowerCase(), name]));
  return mapValues<CheckedSource, SourceSettings>(options[group], (given, name) => {
    const source = fullSource(given);
    const listeners = source.listeners.map((each) => names.get(each.trim().toLowerCase()) ?? each);
    return { listeners, ...conditionsOf(source, [group, name], options) };
  });
}

function conditionsOf(
  { level, filters }: CheckedConditions,
  path: SettingPath,
  options: CheckedOptions,
): Conditions {
  return {
    level,
    filters: filters?.map((filter, index) =>
      filterOf(filter, [...path, 'filters', index], options),
    ),
  };
}

function filterOf(
  filter: CheckedFilter,
  path: SettingPath,
  { filterTypes = {} }: CheckedOptions,
): NamedFilter {
  const name = pathText(path);
  if (typeof filter === 'function') return namedFilter(name, filter);
  const { type, ...settings } = filter;
  if (!Object.hasOwn(filterTypes, type)) return namedFilter(name, filter as FilterSpec);
  return atSetting(path, () => {
    const test = filterTypes[type]?.(copy(settings) as never);
    if (typeof test === 'function') return namedFilter(name, test);
    throw new Error(
      `filterTypes.${type} gave no filter: ${invalidValue(test ?? null, 'a function')}`,
    );
  });
}

function mapValues<From, To>(
  table: Readonly<Record<string, From>>,
  map: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [key, map(value, key)]));
}
