import * as v from 'valibot';
import { type Field, withForm } from './field.js';
import { suggestion } from './messages.js';
import { findName, isReservedName } from './names.js';
import { type Speller, withKeys } from './object-keys.js';

/** What `settings(entries)` gives. */
export type SettingsOf<Entries extends v.ObjectEntries> = v.InferOutput<
  v.ObjectSchema<Entries, undefined>
>;

/** A list, or its only member. It always gives a list. */
export function oneOrMany<Item>(item: Field<Item>): Field<Item[]> {
  const wrap = v.transform((input): unknown[] => (Array.isArray(input) ? input : [input]));
  return withForm({ kind: 'list', of: item }, v.pipe(v.unknown(), wrap, v.array(item)));
}

/**
 * One of several shapes. `pick` looks at the value and names the key of the one that applies, so
 * that a fault is worded by that shape alone.
 */
export function either<Shapes extends Record<string, Field>>(
  shapes: Shapes,
  pick: (input: unknown) => keyof Shapes,
): Field<v.InferOutput<Shapes[keyof Shapes]>> {
  return withForm(
    { kind: 'either', options: Object.values(shapes) },
    v.lazy((input) => shapes[pick(input)] as Field),
  );
}

/** Values under names of the user's choosing. Two names may not differ in letter case alone. */
export function table<Value>(value: Field<Value>): Field<Record<string, Value>> {
  const spell: Speller = (key, refuse) => {
    if (key.trim() === '') refuse('a name cannot be empty');
    else if (isReservedName(key)) refuse('this name is reserved; choose another');
    return key;
  };
  return withForm({ kind: 'table', of: value }, withKeys(spell, v.record(v.string(), value)));
}

/**
 * Named settings, with keys in any letter case. An unknown key is refused, or kept as it is if
 * `open`. A key with no value (`null`) counts as absent.
 */
export function settings<Entries extends v.ObjectEntries>(
  entries: Entries,
  { open = false } = {},
): Field<SettingsOf<Entries>> {
  const names = Object.keys(entries);
  const spell: Speller = (key, refuse) => {
    const name = findName(names, key);
    if (name === undefined && !open) refuse(`there is no such setting; ${suggestion(key, names)}`);
    return name ?? key;
  };
  const fill = v.transform((input: Record<string, unknown>) => {
    for (const [name, entry] of Object.entries(entries)) {
      // A needed key is made present, so that its own schema says what would do.
      if (entry.type !== 'optional')
        input[name] = Object.hasOwn(input, name) ? input[name] : undefined;
      else if (input[name] === null) delete input[name];
    }
    return input;
  });
  const object = open ? v.looseObject(entries) : v.object(entries);
  const filled = v.pipe(v.any(), fill, object as v.GenericSchema<Record<string, unknown>>);
  const schema = withKeys(spell, filled) as Field<SettingsOf<Entries>>;
  return withForm({ kind: 'settings', entries, open }, schema);
}
