import * as v from 'valibot';
import type { Filter } from '../../core/entry/entry.js';
import { type Level, RANK, type ThresholdName } from '../../core/entry/levels.js';
import type { FilterOption, OneOrMany } from '../../core/routing/filters.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { number } from '../../schema/quantities.js';
import { either, oneOrMany, settings } from '../../schema/shapes.js';
import { func, level, text, threshold } from '../../schema/values.js';
import { byType, type ByType, customSettings } from './typed-settings.js';

/** The settings of your own `filterTypes`, by name. Augment it to use those names in code. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface CustomFilterTypes {}

/** A filter: a function, a built-in spec, or a spec of one of your `filterTypes`. */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- until augmented
export type FilterSetting = FilterOption | ByType<CustomFilterTypes>;

/** The conditions that a source or a listener may set of its own. */
export interface ConditionOptions {
  /** The lowest level that the source or listener accepts. */
  level?: ThresholdName;
  /** The source or listener accepts only entries that pass all of these. */
  filters?: OneOrMany<FilterSetting>;
}

/** Builds a filter of your own type from the settings beside its `type`. Throw to refuse them. */
export type FilterFactory = (settings: never) => Filter;

/** The schemas of `ConditionOptions`, where `filters` is a `filtersField`. */
export function conditionFields(filters: Field): v.ObjectEntries {
  return {
    level: optional(threshold(), 'The lowest level that it takes.'),
    filters: optional(filters, 'It takes only entries that pass all of these.'),
  };
}

/** A list of filters, which may name the user's own types. */
export function filtersField(customTypes: readonly string[]): Field<unknown[]> {
  const custom = customTypes.map(
    (name) => [name, (type: Field) => customSettings({ type })] as const,
  );
  const spec = byType('a filter type', { ...builtInFilters(), ...Object.fromEntries(custom) });
  return oneOrMany(
    either({ spec, code: func() }, (input) => (typeof input === 'function' ? 'code' : 'spec')),
  );
}

/** The schema of each built-in filter, by its `type`. */
export function builtInFilters(): Record<string, (type: Field) => Field> {
  return {
    category: (type) =>
      v.pipe(
        settings({
          type,
          allow: optional(oneOrMany(text()), 'An entry passes if any of its categories is listed.'),
          deny: optional(oneOrMany(text()), 'An entry passes if none of its categories is listed.'),
        }),
        v.check(
          ({ allow, deny }) => Boolean(allow ?? deny),
          'it filters nothing; give allow or deny',
        ),
      ),
    priority: (type) => range(type, number(), (priority) => priority),
    level: (type) => range(type, level(), (name: Level) => RANK[name]),
    property: (type) => settings({ type, name: text(), equals: simpleValue({ nullable: true }) }),
    id: (type) => settings({ type, property: text(), ids: oneOrMany(text()) }),
  };
}

function range<Bound>(type: Field, bound: Field<Bound>, rank: (bound: Bound) => number): Field {
  return v.pipe(
    settings({
      type,
      min: optional(bound, 'The lowest that passes.'),
      max: optional(bound, 'The highest that passes.'),
    }),
    v.check(
      ({ min, max }) => min === undefined || max === undefined || rank(min) <= rank(max),
      ({ input }) =>
        `min ${String(input.min)} is above max ${String(input.max)}, so nothing is in range; swap them`,
    ),
  );
}

/** A value to compare a property with: text, a number, a boolean or, if `nullable`, `null`. */
export function simpleValue({ nullable = false } = {}): Field<string | number | boolean | null> {
  const types = ['string', 'number', 'boolean'];
  const anyOf = [...types, ...(nullable ? ['null'] : [])].map((type) => ({ type }));
  return scalar(
    { kind: 'json', schema: { anyOf } },
    (input) =>
      types.includes(typeof input) || (nullable && input === null)
        ? (input as string | null)
        : undefined,
    (input) => invalidValue(input, 'text, a number or a boolean'),
  );
}
