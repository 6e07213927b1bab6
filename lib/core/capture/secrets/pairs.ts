// Finds a secret that is named by another field, or by the previous item of a list.
import type { SecretNames } from './secret-names.js';

/** The keys under which validators, headers and lists of settings keep a value. */
export const VALUE_KEYS = 'value values val input received actual data from to before after'.split(
  ' ',
);
const VALUE_KEY = new RegExp(
  `^(?:${VALUE_KEYS.join('|')}|(?:old|new|raw|string|original|rejected|invalid|parameter|previous)_?values?)$`,
  'i',
);

/** The keys under which they keep the value's name. These ones always name a field. */
const FIELD_KEYS =
  'property field column attribute fieldName fieldname propertyName instancePath'.split(' ');
const NAME_KEYS = [
  ...FIELD_KEYS,
  ...'name key path param label header Name Key ParameterKey'.split(' '),
];

/** These are too common to count beside a mere `name` or `path`, as in a mail or a request. */
const COMMON_VALUE_KEYS = ['data', 'from', 'to', 'before', 'after'];

export function isValueKey(key: string): boolean {
  return VALUE_KEY.test(key);
}

/** Whether another field of `owner` names a secret, as in `{ property: 'password', value }`. */
export function namesSecret(
  owner: Record<string, unknown>,
  valueKey: string,
  names: SecretNames,
): boolean {
  const nameKeys = COMMON_VALUE_KEYS.includes(valueKey) ? FIELD_KEYS : NAME_KEYS;
  for (const key in owner) {
    if (!nameKeys.includes(key)) continue;
    const name = owner[key];
    if (Array.isArray(name) ? isSecretPath(name, names) : isSecretName(name, names)) return true;
  }
  return false;
}

/** A path is a list of keys, or of objects with a `key`. */
function isSecretPath(path: readonly unknown[], names: SecretNames): boolean {
  return path
    .slice(0, 32)
    .some((step) => isSecretName((step as { key?: unknown } | null)?.key ?? step, names));
}

function isSecretName(name: unknown, names: SecretNames): boolean {
  return typeof name === 'string' && names.has(name);
}

const NAME = /^[\w.-]{1,64}$/;
const HEADER_OR_FLAG = /-|^(?:authorization|cookie)$/i;
const FIELD_NAME = /^[a-z][a-zA-Z_.]{0,31}$/;
/** What follows the name in a sort order, or in a list of header names. */
const NOT_A_VALUE =
  /^(?:asc|desc|(?:content|accept|x)(?:-[a-z]+)+|accept|origin|authorization|cookie)$/i;

/**
 * Whether `value`, the item after `name` in a list, is a secret: in `rawHeaders`, in a command's
 * arguments, or in one pair of a list of pairs. A list of fields such as `['password', 'email']`
 * has the same shape, so in other lists a value that looks like a field's name is not masked.
 */
export function followsSecretName(
  name: string,
  value: unknown,
  index: number,
  isPair: boolean,
  names: SecretNames,
): boolean {
  if (index % 2 === 0 && !name.startsWith('--')) return false;
  if (!names.has(name) || !NAME.test(name)) return false;
  if (typeof value === 'string' && NOT_A_VALUE.test(value)) return false;
  if (isPair || HEADER_OR_FLAG.test(name)) return true;
  return typeof value === 'string' && !FIELD_NAME.test(value);
}
