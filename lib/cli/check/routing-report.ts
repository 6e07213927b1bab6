import {
  type CheckedConditions,
  type CheckedFilter,
  type CheckedListener,
  type CheckedOptions,
  type CheckedSource,
  fullSource,
  ownSettings,
} from '../../config/options/checked-options.js';
import { sampleSettings, throttleSettings } from '../../config/options/volume-options.js';
import { builtInFilters } from '../../config/options/filter-options.js';
import type { Threshold } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
import type { Palette } from '../../formatters/pretty/palette.js';
import type { RollOptions } from '../../listeners/file/roll/options.js';
import { findName } from '../../schema/names.js';
import { durationText, sizeText } from '../../schema/units.js';

type Row = readonly [name: string, description: string];

const nonEmpty = (parts: readonly (string | false | undefined)[]): string[] =>
  parts.filter((part): part is string => typeof part === 'string' && part !== '');

function levelText(level: Threshold): string {
  return level === 'off' ? 'off' : `${level} and above`;
}

function filterText(filter: CheckedFilter): string {
  if (typeof filter === 'function') return 'a function';
  const { type, ...settings } = filter;
  // The settings of the user's own type may hold anything, a secret too.
  if (!Object.hasOwn(builtInFilters(), type)) return type;
  const pairs = Object.entries(settings).map(
    ([key, value]) => `${key}=${[value].flat().join(',')}`,
  );
  return [type, ...pairs].join(' ');
}

function conditionTexts({ level, filters = [] }: CheckedConditions): string[] {
  return nonEmpty([level && levelText(level), ...filters.map((each) => `if ${filterText(each)}`)]);
}

function rollText({ size, every, keep, maxAge, compress }: RollOptions): string {
  const when = nonEmpty([
    every && `every ${every}`,
    size !== undefined && `at ${sizeText(Number(size))}`,
  ]);
  return nonEmpty([
    `rolls ${when.join(' or ')}`,
    keep !== undefined && `keeps ${keep}`,
    maxAge !== undefined && `for up to ${durationText(Number(maxAge))}`,
    compress && 'compressed',
  ]).join(', ');
}

/** Prints only settings that hold no secret. A webhook's secret is often the path of its URL. */
function listenerText(listener: CheckedListener): string {
  const { path, stream, url, host, port, format, roll, maxSize } = ownSettings(listener);
  const place = nonEmpty([
    listener.type ?? 'given in code',
    typeof path === 'string' && path,
    typeof stream === 'string' && stream,
    typeof url === 'string' && URL.canParse(url) && new URL(url).origin,
    typeof host === 'string' && (typeof port === 'number' ? `${host}:${port}` : host),
  ]);
  const { spool } = listener.delivery ?? {};
  return nonEmpty([
    place.join(' '),
    listener.enabled === false && 'disabled',
    ...conditionTexts(listener),
    format !== undefined && `as ${typeof format === 'string' ? format : 'a template'}`,
    typeof roll === 'object' && roll !== null && rollText(roll),
    typeof maxSize === 'number' && `up to ${sizeText(maxSize)}`,
    spool !== undefined && 'spooled',
  ]).join('; ');
}

/** The sources as the router applies them, each with the label that the report shows. */
function routesOf({
  sources,
  specialSources,
  listeners,
}: CheckedOptions): [string, CheckedSource][] {
  const { all, unprocessed, errors } = specialSources;
  const routes = Object.entries(sources);
  const isStated = routes.length > 0 || all !== undefined || unprocessed !== undefined;
  if (unprocessed) routes.push(['(any other category)', unprocessed]);
  if (all || !isStated) routes.push(['(every entry)', all ?? Object.keys(listeners)]);
  if (errors) routes.push(["(logging's own failures)", errors]);
  return routes;
}

function routeRow([name, given]: [string, CheckedSource]): Row {
  const source = fullSource(given);
  return [
    name,
    [`→ ${source.listeners.join(', ') || 'nowhere'}`, ...conditionTexts(source)].join('; '),
  ];
}

function volumeRows({ sample, throttle }: CheckedOptions): Row[] {
  const rows: Row[] = [];
  if (sample) {
    const { rate, routes } = sampleSettings(sample, undefined);
    for (const [name, each] of [...Object.entries(routes), ['(default)', rate] as const]) {
      rows.push([
        `sample ${name}`,
        `keeps ${Number((each * 100).toPrecision(6))}% of the activities that go well`,
      ]);
    }
  }
  if (throttle) {
    const { max, per } = throttleSettings(throttle);
    rows.push(['throttle', `keeps ${max} entries of a kind in ${durationText(per)}`]);
  }
  return rows;
}

function warningsOf(options: CheckedOptions): string[] {
  const named = routesOf(options).flatMap(([, source]) => fullSource(source).listeners);
  return nonEmpty([
    options.enabled === false && 'enabled is false, so nothing is logged',
    options.redact === false && 'redact is false, so no secret is masked',
    ...Object.keys(options.listeners).map(
      (name) =>
        !findName(named, name) && `no source names the listener ${name}, so it gets nothing`,
    ),
  ]);
}

/** Returns the lines that describe what the options do with an entry, step by step. */
export function routingReport(
  options: CheckedOptions,
  fileWarnings: readonly string[],
  palette: Palette,
): string[] {
  const { level, levels, filters, listeners, specialSources } = options;
  const thresholds: [string, Threshold][] = [...Object.entries(levels), ['(default)', level]];
  const routes = routesOf(options).map(routeRow);
  if (!specialSources.errors) routes.push(["(logging's own failures)", '→ standard error']);
  const sections: Record<string, Row[]> = {
    Levels: thresholds.map(([name, threshold]) => [name, levelText(threshold)]),
    'Left out on purpose': volumeRows(options),
    Filters: filters.map((filter, index) => [`filters[${index}]`, filterText(filter)]),
    Routes: routes,
    Listeners: Object.entries(listeners).map(([name, each]) => [name, listenerText(each)]),
  };

  const width = Object.values(sections)
    .flat()
    .reduce((widest, [name]) => Math.max(widest, Math.min(name.length, 40)), 0);
  const lines = Object.entries(sections).flatMap(([heading, rows]) => {
    const table = rows.map(
      ([name, text]) => `  ${palette.cyan(oneLine(name).padEnd(width))}  ${oneLine(text)}`,
    );
    return rows.length === 0 ? [] : ['', palette.bold(heading), ...table];
  });
  const warnings = [...fileWarnings, ...warningsOf(options)].map((text) =>
    palette.yellow(`Warning: ${oneLine(text)}`),
  );
  return warnings.length === 0 ? lines : [...lines, '', ...warnings];
}
