import { plainEntry } from '../entry/captured-entry.js';
import type { Filter, LogEntry } from '../entry/entry.js';
import { type LevelName, parseLevel, RANK } from '../entry/levels.js';
import { namePattern } from './name-pattern.js';

/** A list, or a single item in place of a list of one. */
export type OneOrMany<Item> = Item | readonly Item[];

/**
 * A filter as data, so that a config file can hold it.
 * @example { type: 'category', deny: ['Health*'] }
 */
export type FilterSpec =
  | { type: 'category'; allow?: OneOrMany<string>; deny?: OneOrMany<string> }
  | { type: 'priority'; min?: number; max?: number }
  | { type: 'level'; min?: LevelName; max?: LevelName }
  | { type: 'property'; name: string; equals: string | number | boolean | null }
  | { type: 'id'; property: string; ids: OneOrMany<string | number> };

/** A filter, as a function or as data. */
export type FilterOption = Filter | FilterSpec;

/** A filter, with the name that `explain` and reports use for it, such as `filters[0]`. */
export interface NamedFilter {
  readonly name: string;
  readonly test: Filter;
}

type Spec<Type> = Extract<FilterSpec, { type: Type }>;

/** Builds a filter from a function, or from a spec that has been checked. */
export function namedFilter(name: string, option: FilterOption): NamedFilter {
  if (typeof option === 'function') return { name, test: (entry) => option(plainEntry(entry)) };
  return { name, test: fromSpec(option) };
}

/** Whether a value, or a member of a list, is one of `texts`. Ids match as text: 42 is `'42'`. */
export function holdsOneOf(value: unknown, texts: ReadonlySet<string>): boolean {
  if (Array.isArray(value)) return value.some((member) => holdsOneOf(member, texts));
  const isSimple = ['string', 'number', 'boolean'].includes(typeof value) || value === null;
  return isSimple && texts.has(String(value));
}

function fromSpec(spec: FilterSpec): Filter {
  switch (spec.type) {
    case 'category':
      return categoryFilter(spec);
    case 'priority':
      return ({ priority }) =>
        priority === undefined ||
        priority < 0 ||
        (priority >= (spec.min ?? 0) && priority <= (spec.max ?? Infinity));
    case 'level': {
      const min = RANK[parseLevel(spec.min) ?? 'verbose'];
      const max = RANK[parseLevel(spec.max) ?? 'audit'];
      return ({ level }) => RANK[level] >= min && RANK[level] <= max;
    }
    case 'property': {
      const wanted = new Set([String(spec.equals)]);
      return (entry) => {
        const value = entry.properties?.[spec.name];
        return !Array.isArray(value) && holdsOneOf(value, wanted);
      };
    }
    case 'id': {
      const ids = new Set(listOf(spec.ids).map(String));
      return (entry) =>
        ids.size === 0 ||
        RANK[entry.level] >= RANK.error ||
        holdsOneOf(entry.properties?.[spec.property], ids);
    }
  }
}

function categoryFilter({ allow, deny }: Spec<'category'>): Filter {
  const listed = (names: OneOrMany<string>): ((entry: LogEntry) => boolean) => {
    const tests = listOf(names).map(namePattern);
    return (entry) => tests.some((test) => entry.categories.some(test));
  };
  const allowed = allow === undefined ? () => true : listed(allow);
  const denied = listed(deny ?? []);
  return (entry) => allowed(entry) && !denied(entry);
}

function listOf<Item extends string | number>(items: OneOrMany<Item>): readonly Item[] {
  return typeof items === 'object' ? items : [items];
}
