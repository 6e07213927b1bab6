import * as v from 'valibot';
import { DEFAULT_LEVEL } from '../../core/routing/router.js';
import { DEFAULT_LISTENER_TYPE } from '../../listeners/registry.js';
import type { Field } from '../../schema/field.js';
import { invalidValue, suggestion } from '../../schema/messages.js';
import {
  atSetting,
  LoggingOptionsError,
  type OptionsProblem,
  problemsOf,
  type SettingPath,
} from '../../schema/options-error.js';
import { isEqual, isRecord, memberOf } from '../../schema/plain-data.js';
import {
  type CheckedOptions,
  type CheckedSource,
  fullSource,
  ownSettings,
} from './checked-options.js';
import { builtInListener } from './listener-options.js';
import { type CustomTypeNames, optionsSchema } from './logging-options.js';

/**
 * The last schema is cached. It depends only on the names of the user's types, which rarely change.
 */
let latest: { custom: CustomTypeNames; schema: Field } | undefined;

/** Checks each setting by itself, and fills in the defaults. Throws a `LoggingOptionsError`. */
export function checkSettings(options: unknown): CheckedOptions {
  const namesOf = (key: string): string[] => {
    const types = memberOf(options, key);
    return isRecord(types) ? Object.keys(types).filter((name) => name !== '__proto__') : [];
  };
  const custom = { listeners: namesOf('listenerTypes'), filters: namesOf('filterTypes') };
  if (!latest || !isEqual(latest.custom, custom))
    latest = { custom, schema: optionsSchema(custom) };
  const { issues, output } = v.safeParse(latest.schema, options);
  if (issues) throw new LoggingOptionsError(problemsOf(issues));
  return {
    level: DEFAULT_LEVEL,
    levels: {},
    filters: [],
    listeners: { [DEFAULT_LISTENER_TYPE]: { type: DEFAULT_LISTENER_TYPE } },
    sources: {},
    specialSources: {},
    watch: [],
    ...(output as Partial<CheckedOptions>),
  };
}

/** Checks that the settings agree with one another. It opens nothing. Throws a `LoggingOptionsError`. */
export function checkTogether(options: CheckedOptions): void {
  const problems = routingProblems(options);
  const { formats, tokens } = options;
  for (const [name, listener] of Object.entries(options.listeners)) {
    const type = builtInListener(listener.type);
    try {
      atSetting(['listeners', name], () =>
        type?.check?.(ownSettings(listener), { formats, tokens }),
      );
    } catch (error) {
      problems.push(...(error as LoggingOptionsError).problems);
    }
  }
  if (problems.length > 0) throw new LoggingOptionsError(problems);
}

function routingProblems({ listeners, sources, specialSources }: CheckedOptions): OptionsProblem[] {
  const names = Object.keys(listeners);
  const known = new Set(names.map((name) => name.toLowerCase()));
  const problems: OptionsProblem[] = [];
  for (const [group, table] of Object.entries<Record<string, CheckedSource | undefined>>({
    sources,
    specialSources,
  })) {
    for (const [name, source = []] of Object.entries(table)) {
      const list: SettingPath = Array.isArray(source) ? [group, name] : [group, name, 'listeners'];
      for (const [index, given] of fullSource(source).listeners.entries()) {
        if (known.has(given.trim().toLowerCase())) continue;
        problems.push({
          path: [...list, index],
          message: invalidValue(given, 'a listener', suggestion(given, names)),
        });
      }
    }
  }
  if (Object.keys(sources).length > 0 && !specialSources.all && !specialSources.unprocessed) {
    problems.push({
      path: ['sources'],
      message:
        'entries that match no source would vanish; name their listeners in ' +
        'specialSources.unprocessed or specialSources.all, or give [] to drop them on purpose',
    });
  }
  return problems;
}
