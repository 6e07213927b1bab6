import * as v from 'valibot';
import type { Field } from '../../schema/field.js';
import { findName } from '../../schema/names.js';
import { isPureData, markAsInstance, memberOf } from '../../schema/plain-data.js';
import { either, settings } from '../../schema/shapes.js';
import { choice } from '../../schema/values.js';

/** Turns a table of settings into a union, in which each member has its key as `type`. */
export type ByType<Types> = { [Type in keyof Types]: { type: Type } & Types[Type] }[keyof Types];

/**
 * Settings whose `type` says which others they take. `shapes` has a function for each type, which
 * returns its schema and is called only if the type is used.
 */
export function byType(
  noun: string,
  shapes: Readonly<Record<string, (type: Field) => Field>>,
): Field {
  const names = Object.keys(shapes);
  const known = names.map((name): [string, Field] => {
    let schema: Field | undefined;
    return [name, v.lazy(() => (schema ??= shapes[name]?.(choice([name])) as Field))];
  });
  // No type has an empty name, so that key is free for the schema that refuses an unknown type.
  const unknown = settings({ type: choice(names, noun) }, { open: true });
  const refused = Object.assign(unknown, { form: { kind: 'code' } });
  return either<Record<string, Field>>(
    { ...Object.fromEntries(known), '': refused },
    (input) => findName(names, memberOf(input, 'type')) ?? '',
  );
}

/** Settings of a user's own type: `entries` are checked, and the rest reaches the factory as it is. */
export function customSettings(entries: v.ObjectEntries): Field {
  const protect = v.transform((checked: Record<string, unknown>) => {
    for (const [key, value] of Object.entries(checked)) {
      if (!Object.hasOwn(entries, key) && !isPureData(value)) markAsInstance(value);
    }
    return checked;
  });
  return v.pipe(settings(entries, { open: true }), protect);
}
