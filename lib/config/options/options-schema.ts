import * as v from 'valibot';
import { NAMED_PROVIDERS } from '../../context/providers.js';
import { PRESET_NAMES } from '../../core/capture/secrets/presets/names.js';
import { formatSettings } from '../../formatters/options.js';
import { DEFAULT_LISTENER_TYPE, LISTENER_TYPES } from '../../listeners/registry.js';
import { type Field, optional } from '../../schema/field.js';
import { show } from '../../schema/messages.js';
import { findName } from '../../schema/names.js';
import { hasMethod, isRecord } from '../../schema/plain-data.js';
import { duration, LONGEST_TIMER_MS, size, wholeNumber } from '../../schema/quantities.js';
import { either, oneOrMany, settings, table } from '../../schema/shapes.js';
import { choice, codeOnly, flag, func, level, text, threshold } from '../../schema/values.js';
import { builtInFilters, filtersField, simpleValue } from './filter-schema.js';
import { listenerField } from './listener-schema.js';
import { nestSettings } from './nest-options.js';
import { patternField } from './pattern-schema.js';

/** The names under `listenerTypes` and `filterTypes`. */
export interface CustomTypeNames {
  readonly listeners: readonly string[];
  readonly filters: readonly string[];
}

const KIB = 1024;

/** The schema of all the options. */
export function optionsSchema(custom: CustomTypeNames): Field {
  const filters = filtersField(custom.filters);
  const conditions = {
    level: optional(threshold(), 'The lowest level that it takes.'),
    filters: optional(filters, 'It takes only entries that pass all of these.'),
  };
  const source = sourceField(conditions);
  return settings({
    enabled: optional(flag(), 'False stops all logging.'),
    service: optional(text(), "The app's name, written on every entry."),
    level: optional(threshold(), 'The lowest level that is written. Default: info.'),
    levels: optional(table(threshold()), 'The threshold of each category. Keys may hold *.'),
    defaultCategory: optional(text(), 'The category of an entry that has none. Default: General.'),
    filters: optional(filters, 'An entry must pass all of these.'),
    listeners: optional(
      table(listenerField(conditions, custom.listeners)),
      `The destinations, by name. Default: one ${DEFAULT_LISTENER_TYPE}.`,
    ),
    sources: optional(table(source), 'The listeners of each category. Keys may hold *.'),
    specialSources: optional(
      settings({
        all: optional(source, 'Gets every entry.'),
        unprocessed: optional(source, 'Gets the entries that match no source.'),
        errors: optional(source, "Gets the library's own failures. Default: standard error."),
      }),
      'The sources that no category names.',
    ),
    ...captureFields(),
    ...activityFields(),
    logCrashes: optional(
      flag(),
      'Logs an uncaught error or an unhandled rejection at fatal. Default: true under the Nest module, else false.',
    ),
    signals: optional(
      flag(),
      'False leaves SIGTERM, SIGINT and SIGHUP alone, so that they end even a stuck process at once. Default: true.',
    ),
    flushTimeout: optional(
      duration({ max: LONGEST_TIMER_MS }),
      "The default deadline of flush and close, and a removed listener's time to drain. Default: 5s.",
    ),
    configFile: optional(text()),
    listenerTypes: optional(factories(Object.keys(LISTENER_TYPES))),
    filterTypes: optional(factories(Object.keys(builtInFilters()))),
    ...formatSettings(),
    ...nestSettings(),
  });
}

function sourceField(conditions: v.ObjectEntries): Field {
  const names = oneOrMany(text());
  const full = settings({ listeners: names, ...conditions });
  return either({ names, full }, (input) => (isRecord(input) ? 'full' : 'names'));
}

/** Settings, or a flag that turns them on with their defaults, or off. */
function switchable(entries: v.ObjectEntries): Field {
  return either({ flag: flag(), full: settings(entries) }, (input) =>
    typeof input === 'object' ? 'full' : 'flag',
  );
}

function captureFields(): v.ObjectEntries {
  return {
    interpolate: optional(
      flag(),
      'Fills %s, %d, %j and %o in a message from the arguments after it. Default: false.',
    ),
    redact: optional(
      switchable({
        keys: optional(oneOrMany(text()), 'More keys whose values are masked.'),
        allow: optional(oneOrMany(text()), 'Keys that are never masked.'),
        only: optional(oneOrMany(text()), 'The only keys whose values are logged.'),
        presets: optional(
          oneOrMany(choice(PRESET_NAMES, 'a preset')),
          'Ready-made masks for personal data.',
        ),
        sqlValues: optional(
          flag(),
          "False shows the values in a database's errors. Default: true.",
        ),
        patterns: optional(oneOrMany(patternField()), 'Regular expressions for text to mask.'),
      }),
      'Masking of secrets. False turns it off.',
    ),
    limits: optional(
      settings({
        depth: optional(wholeNumber({ min: 1, max: 100 }), 'Levels of nesting. Default: 12.'),
        items: optional(wholeNumber({ min: 1 }), 'Members of one list or object. Default: 1000.'),
        stringSize: optional(size({ min: 1, max: 64 * KIB * KIB }), 'One string. Default: 32KB.'),
        entrySize: optional(
          size({ min: 4 * KIB, max: 64 * KIB * KIB }),
          'One entry. Default: 256KB.',
        ),
      }),
      'Where a logged value is cut short.',
    ),
    classFormatters: optional(oneOrMany(settings({ class: func(), format: func() }))),
  };
}

function activityFields(): v.ObjectEntries {
  const ownProvider = codeOnly(
    'a context provider (a function, or a class or an object with a provide method)',
    (input) => typeof input === 'function' || hasMethod(input, 'provide'),
  );
  const provider = either(
    { name: choice(Object.keys(NAMED_PROVIDERS), 'a built-in context provider'), ownProvider },
    (input) => (typeof input === 'string' ? 'name' : 'ownProvider'),
  );
  const bridge = codeOnly(
    'a span bridge (an object with active and start methods)',
    (input) => hasMethod(input, 'active') && hasMethod(input, 'start'),
  );
  const watch = settings({
    property: v.pipe(text(), v.description('A key given to tracer.set, or activityId.')),
    values: oneOrMany(simpleValue()),
    level: optional(level(), 'The threshold of those activities. Default: debug.'),
  });
  return {
    contextProviders: optional(oneOrMany(provider), 'Add properties to every entry.'),
    watch: optional(
      oneOrMany(watch),
      'Lowers the threshold for the activities in which a property has one of some values.',
    ),
    holdUntilError: optional(
      switchable({
        level: optional(level(), 'The lowest level that is kept. Default: debug.'),
        max: optional(wholeNumber({ min: 1 }), 'Entries kept for one activity. Default: 200.'),
        totalSize: optional(size({ min: KIB }), 'The room for all activities. Default: 16MB.'),
      }),
      "Keeps an activity's entries that are below the threshold, and writes them if it logs an error.",
    ),
    tracing: optional(
      flag(),
      "False stops scopes' start and stop entries. Closing entries stay. Default: true.",
    ),
    spans: optional(bridge),
  };
}

function factories(builtIn: readonly string[]): Field {
  const taken = (types: object): string | undefined =>
    Object.keys(types).find((name) => findName(builtIn, name));
  return v.pipe(
    table(func()),
    v.check(
      (types) => taken(types) === undefined,
      ({ input }) => `${show(taken(input))} is a built-in type; choose another name`,
    ),
  );
}
