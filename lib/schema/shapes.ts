import * as v from 'valibot';
import { type Field, withForm } from './field.js';
import { invalidValue, showValue, suggestion } from './messages.js';
import { findName, isReservedName } from './names.js';
import { isRecord } from './plain-data.js';
import { flag } from './values.js';

/** The output of `settings(entries)`. */
export type SettingsOf<Entries extends v.ObjectEntries> = v.InferOutput<
  v.ObjectSchema<Entries, undefined>
>;

/** A list, or its only member. The output is always a list. */
export function oneOrMany<Item>(item: Field<Item>): Field<Item[]> {
  const wrap = v.transform((input): unknown[] => (Array.isArray(input) ? input : [input]));
  return withForm({ kind: 'list', of: item }, v.pipe(v.unknown(), wrap, v.array(item)));
}

/**
 * One of several shapes. `pick` returns the key of the one that applies to the value, so that an
 * error message comes from that shape alone.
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
  const checkKey: KeyCheck = (key, refuse) => {
    if (key.trim() === '') refuse('a name cannot be empty');
    else if (isReservedName(key)) refuse('this name is reserved; choose another');
    return key;
  };
  return withForm({ kind: 'table', of: value }, withKeys(checkKey, v.record(v.string(), value)));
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
  const checkKey: KeyCheck = (key, refuse) => {
    const name = findName(names, key);
    if (name === undefined && !open) refuse(`there is no such setting; ${suggestion(key, names)}`);
    return name ?? key;
  };
  const normalise = v.transform((input: Record<string, unknown>) => {
    for (const [name, entry] of Object.entries(entries)) {
      // A missing required key is added, so that its own schema writes the error message.
      if (entry.type !== 'optional')
        input[name] = Object.hasOwn(input, name) ? input[name] : undefined;
      else if (input[name] === null) delete input[name];
    }
    return input;
  });
  const object = open ? v.looseObject(entries) : v.object(entries);
  const normalised = v.pipe(v.any(), normalise, object as v.GenericSchema<Record<string, unknown>>);
  const schema = withKeys(checkKey, normalised) as Field<SettingsOf<Entries>>;
  return withForm({ kind: 'settings', entries, open }, schema);
}

/** Settings, or a flag that turns them on with their defaults, or off. */
export function flagOrSettings(entries: v.ObjectEntries): Field {
  return either({ flag: flag(), full: settings(entries) }, (input) =>
    typeof input === 'object' ? 'full' : 'flag',
  );
}

/** Returns the key as the output spells it. It may call `refuse` to report a problem. */
type KeyCheck = (key: string, refuse: (message: string) => void) => string;

/**
 * Checks an object's keys, then passes `values` a copy that has the keys from `checkKey` and no
 * `undefined` members. Unlike two steps of a pipe, it reports the problems of both together.
 */
function withKeys<Output>(
  checkKey: KeyCheck,
  values: v.GenericSchema<Record<string, unknown>, Output>,
): v.GenericSchema<unknown, Output> {
  const read = v.rawTransform<unknown, Output>(({ dataset: { value: input }, addIssue, NEVER }) => {
    if (!isRecord(input)) {
      addIssue({ message: invalidValue(input, 'a plain object', 'write it like { name: value }') });
      return NEVER;
    }
    const seen = new Map<string, string>();
    const pairs: [string, unknown][] = [];
    for (const [key, value] of Object.entries(input)) {
      if (value === undefined) continue;
      const refuse = (message: string): void =>
        addIssue({ message, path: [{ type: 'object', origin: 'key', input, key, value }] });
      const name = checkKey(key, refuse);
      const earlier = seen.get(name.toLowerCase());
      if (earlier !== undefined)
        refuse(`it repeats ${showValue(earlier)}, as letter case is ignored; keep one`);
      seen.set(name.toLowerCase(), key);
      pairs.push([name, value]);
    }
    const { success, issues = [], output } = v.safeParse(values, Object.fromEntries(pairs));
    for (const { message, path } of issues) addIssue({ message, path });
    return success ? output : NEVER;
  });
  return v.pipe(v.unknown(), read);
}
