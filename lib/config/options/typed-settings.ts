import * as v from 'valibot';
import type { Field } from '../../schema/field.js';
import { findName } from '../../schema/names.js';
import { isPureData, keepWhole, memberOf } from '../../schema/plain-data.js';
import { either, settings } from '../../schema/shapes.js';
import { choice } from '../../schema/values.js';

/**
 * Settings whose `type` says which others they take. `shapes` gives the rest for each type, and
 * is called only for the types in use.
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
  // No type can be named by the empty text, so that key is free for the refusal.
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
      if (!Object.hasOwn(entries, key) && !isPureData(value)) keepWhole(value);
    }
    return checked;
  });
  return v.pipe(settings(entries, { open: true }), protect);
}
