import { MASK } from '../../core/capture/secrets/mask.js';
import type { DescribeResult } from '../../tracing/run-traced.js';
import { decoratedParameters } from '../internals/metadata-keys.js';
import type { TraceOptions } from './decorator-metadata.js';
import type { Method } from './methods.js';
import { parameterNames } from './parameter-names.js';

/** Turns a call's arguments into what `@Trace({ args })` records. */
export function argumentRecorder(
  option: TraceOptions['args'],
  method: Method,
  owner: object,
  key: string | symbol,
): ((args: unknown[]) => unknown) | undefined {
  if (typeof option === 'function') return (args) => (option as Method)(...args);
  if (!option) return undefined;

  // A name of one or two letters comes from a minifier, and cannot show that a value is secret.
  const names = parameterNames(Function.prototype.toString.call(method)).map((name) =>
    name && (name.length > 2 || name === 'id') ? name : undefined,
  );
  // In `@Headers('authorization') header`, the meaningful name is the decorator's argument.
  for (const { index, data } of decoratedParameters(owner, key)) {
    if (typeof data === 'string' && !names.includes(data)) names[index] = data;
  }
  return (args) =>
    Object.fromEntries(
      args.map((value, index) => {
        const name = names[index];
        return name === undefined ? [index, maskUnkeyed(value, true)] : [name, value];
      }),
    );
}

/**
 * Turns a result into what `@Trace({ result })` records. The work is done only if the level is on.
 */
export function resultRecorder(option: TraceOptions['result']): DescribeResult | undefined {
  if (!option) return undefined;
  const record =
    option === true ? (result: unknown): unknown => maskUnkeyed(result, false) : option;
  return (result) => () => ({ result: record(result as never) });
}

/** Masks a value that has no key to show whether it is a secret. An object's fields have keys. */
function maskUnkeyed(value: unknown, numbersToo: boolean, depth = 0): unknown {
  if (typeof value === 'string' || value instanceof String || ArrayBuffer.isView(value))
    return MASK;
  if (typeof value === 'number' || typeof value === 'bigint') return numbersToo ? MASK : value;
  if (!Array.isArray(value) && !(value instanceof Set)) return value;
  if (depth > 1) return MASK;
  return Array.from(value as Iterable<unknown>, (item) => maskUnkeyed(item, numbersToo, depth + 1));
}
