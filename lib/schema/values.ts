import {
  type Level,
  LEVELS,
  parseLevel,
  parseThreshold,
  type Threshold,
} from '../core/entry/levels.js';
import { type Field, scalar } from './field.js';
import { invalidValue, suggestion } from './messages.js';
import { anyCase, findName } from './names.js';
import { markAsInstance } from './plain-data.js';
import { FLAG_WORDS, parseFlag } from './units.js';

const LEVEL_ALIASES = ['trace', 'log', 'information', 'warning', 'critical'];

/** True or false; also in quotes, and as `yes`, `no`, `on`, `off`, 1 and 0. */
export function flag(): Field<boolean> {
  const anyOf = [
    { type: 'boolean' },
    { enum: [0, 1] },
    { type: 'string', pattern: anyCase(FLAG_WORDS) },
  ];
  return scalar({ kind: 'json', schema: { anyOf } }, parseFlag, (input) =>
    invalidValue(input, 'true or false'),
  );
}

/** Text, which must not be empty unless `empty` is set. A number is taken as its digits. */
export function text({ empty = false } = {}): Field<string> {
  return scalar(
    {
      kind: 'json',
      schema: { anyOf: [{ type: 'string', minLength: empty ? 0 : 1 }, { type: 'number' }] },
    },
    (input) => {
      if (typeof input === 'number' && Number.isFinite(input)) return String(input);
      return typeof input === 'string' && (empty || input !== '') ? input : undefined;
    },
    (input) => (input === '' ? 'it is empty; give it some text' : invalidValue(input, 'text')),
  );
}

/** One of `names`, in any letter case. The output is spelled as in `names`. */
export function choice<const Name extends string>(
  names: readonly Name[],
  noun = 'a choice here',
): Field<Name> {
  return scalar(
    { kind: 'names', names },
    (input) => findName(names, input),
    (input) => invalidValue(input, noun, suggestion(input, names)),
  );
}

/** A level, in any letter case or by an alias. */
export function level(): Field<Level> {
  return scalar({ kind: 'names', names: [...LEVELS, ...LEVEL_ALIASES] }, parseLevel, (input) =>
    invalidValue(input, 'a level', suggestion(input, LEVELS)),
  );
}

/** A level, or `off`. */
export function threshold(): Field<Threshold> {
  const names = [...LEVELS, 'off'];
  return scalar({ kind: 'names', names: [...names, ...LEVEL_ALIASES] }, parseThreshold, (input) =>
    invalidValue(input, 'a level', suggestion(input, names)),
  );
}

/** A value that only code can set, such as a client. It is never copied. */
export function codeOnly<Value>(noun: string, test: (input: unknown) => boolean): Field<Value> {
  return scalar(
    { kind: 'code' },
    (input) => (test(input) ? markAsInstance(input as Value) : undefined),
    (input) => invalidValue(input, noun),
  );
}

/** A function or a class. */
export function func<Value>(): Field<Value> {
  return codeOnly('a function', (input) => typeof input === 'function');
}
