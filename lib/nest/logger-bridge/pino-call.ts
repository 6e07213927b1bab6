import { type Call, makeCall } from '../../core/capture/call.js';
import { errorParts, isError, unreadable } from '../../core/capture/errors.js';
import { interpolation } from '../../core/capture/interpolate.js';
import { isOrdinaryInstance, isPlainObject } from '../../core/capture/replacements.js';

export type Fields = Record<string, unknown>;

/** Functions that replace the values of the properties with their names. */
export type Serializers = Readonly<Record<string, ((value: unknown) => unknown) | undefined>>;

/** What a logger adds to each of its calls. */
export interface PinoContext {
  /** They have been through the serializers. */
  readonly bindings: Fields;
  readonly serializers: Serializers;
  readonly prefix: string;
}

const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/** They leave out headers and bodies. Capture masks the URL, and takes the error apart. */
export const SERIALIZERS: Serializers = {
  req: (req) =>
    isObject(req) && 'method' in req
      ? { method: req.method, url: req.originalUrl ?? req.url }
      : req,
  res: (res) => (isObject(res) && 'statusCode' in res ? { statusCode: res.statusCode } : res),
  err: (err) => err,
};

/** Returns `base` with the serialised members of `object` added. */
export function withFields(base: Fields, object: object, serializers: Serializers): Fields {
  // Without a prototype, a member named `__proto__` is an ordinary one.
  const fields = Object.assign(Object.create(null) as Fields, base);
  for (const key of keysOf(object)) {
    try {
      const value = (object as Fields)[key];
      const serialize = Object.hasOwn(serializers, key) ? serializers[key] : undefined;
      fields[key] = serialize && value !== undefined ? serialize(value) : value;
    } catch (thrown) {
      fields[key] = unreadable(thrown);
    }
  }
  return fields;
}

function keysOf(object: object): string[] {
  try {
    return Object.keys(object);
  } catch {
    // `child` must not throw, even for `null` or a revoked proxy.
    return [];
  }
}

/** Reads pino's arguments: an optional object or error, a message, and its placeholders' values. */
export function readPinoCall(
  args: readonly unknown[],
  { bindings, serializers, prefix }: PinoContext,
  jsonOf: (value: unknown) => string,
): Call {
  const [first] = args;
  const hasLead = typeof first === 'object' || first === undefined;
  const lead = isError(first) ? { err: first } : hasLead ? first : undefined;
  const isRecord = isPlainObject(lead) || (isObject(lead) && isOrdinaryInstance(lead));
  const fields = withFields(bindings, isRecord ? lead : {}, serializers);
  let [text, ...others] = hasLead ? args.slice(1) : args;

  if (text === undefined && typeof fields.msg === 'string') {
    text = fields.msg;
    delete fields.msg;
  }
  let message = '';
  if (typeof text === 'string' && others.length > 0) {
    [message, ...others] = interpolation(jsonOf)(text, others);
  } else if (typeof text === 'string' || typeof text === 'number') message = String(text);
  else others.unshift(text);
  if (!isRecord && isObject(lead)) others.unshift(lead);

  let error: unknown;
  if (isObject(fields.err)) {
    error = fields.err;
    delete fields.err;
  } else if (others.some(isError)) [error] = others.splice(others.findIndex(isError), 1);
  if (message === '' && error !== undefined) message = errorParts(error).message;
  const values = [{ ...fields }, ...others.filter((value) => value !== undefined)];
  return makeCall(prefix + message, values, error);
}
