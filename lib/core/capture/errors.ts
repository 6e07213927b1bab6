import { types } from 'node:util';

/** An error's fields as plain values, ready to be captured. */
export interface ErrorParts {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  /** Its own properties, `cause` and `errors`. */
  readonly rest?: Record<string, unknown>;
}

type Fields = Record<string, unknown>;

const STACK_FRAME = /\n {2,8}at \S/;
const STACK_HEADER = /^([\w$.]{1,100})(?: \[\w{1,100}\])?(?:: |$)/;

/** Whether `value` is an error, of this realm or another. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  try {
    if (value instanceof Error) return true;
    // Plain objects are the usual case, so they skip the call into the runtime.
    if (value.constructor === Object) return false;
    return types.isNativeError(value) || Reflect.get(value, Symbol.toStringTag) === 'DOMException';
  } catch {
    return false;
  }
}

/** Whether `text` is a stack trace. */
export function isStack(text: string): boolean {
  return STACK_FRAME.test(text);
}

/** Returns the placeholder for a value whose getter, `toJSON` or proxy threw. */
export function unreadable(thrown: unknown): string {
  try {
    return `[Unreadable: ${isError(thrown) ? thrown.message : String(thrown)}]`;
  } catch {
    return '[Unreadable]';
  }
}

/** An entry cannot wait for an async function, but its rejection must not crash the process. */
export function ignoreRejection(result: unknown): unknown {
  if (result instanceof Promise) result.catch(() => undefined);
  return result;
}

/** Takes apart anything that was thrown: an error, a stack, an object or a primitive. */
export function errorParts(thrown: unknown): ErrorParts {
  if (typeof thrown === 'string') return partsOfText(thrown);
  if (typeof thrown !== 'object' || thrown === null) {
    return { name: 'NonError', message: String(thrown) };
  }
  const { name, message, stack } = headOf(thrown);
  const rest = restOf(thrown);
  const hasText = typeof message === 'string';
  return {
    name: typeof name === 'string' ? name : isError(thrown) ? 'Error' : 'NonError',
    message: hasText ? message : '',
    stack: typeof stack === 'string' ? stack : undefined,
    rest: hasText || message === undefined ? rest : { ...rest, messageValue: message },
  };
}

function partsOfText(text: string): ErrorParts {
  const frame = text.search(STACK_FRAME);
  if (frame < 0) return { name: 'Error', message: text };
  const header = text.slice(0, frame);
  const [prefix = '', name = 'Error'] = STACK_HEADER.exec(header) ?? [];
  return { name, message: header.slice(prefix.length), stack: text };
}

function read(owner: object, key: string): unknown {
  try {
    return (owner as Fields)[key];
  } catch (thrown) {
    return unreadable(thrown);
  }
}

function headOf(error: object): Fields {
  try {
    const { name, message, stack } = error as Fields;
    return { name, message, stack };
  } catch {
    return {
      name: read(error, 'name'),
      message: read(error, 'message'),
      stack: read(error, 'stack'),
    };
  }
}

function restOf(error: object): Fields | undefined {
  let rest: Fields | undefined;
  let keys: string[];
  try {
    keys = Object.keys(error);
  } catch {
    return undefined;
  }
  // These two are not enumerable when an error's constructor sets them.
  keys.push('cause', 'errors');
  for (const key of keys) {
    if (key === 'name' || key === 'message' || key === 'stack') continue;
    const value = read(error, key);
    if (value === undefined) continue;
    rest = key === '__proto__' ? { ...rest, [key]: value } : (rest ?? {});
    rest[key] = value;
  }
  return rest && read(error, 'isAxiosError') === true ? withoutClientState(rest) : rest;
}

/**
 * An axios error holds the client's whole state twice, including the request's headers and body.
 */
function withoutClientState(rest: Fields): Fields {
  return {
    ...rest,
    config: pick(rest.config, ['method', 'baseURL', 'url', 'timeout']),
    request: undefined,
    response: pick(rest.response, ['status', 'statusText', 'data']),
  };
}

function pick(owner: unknown, keys: readonly string[]): Fields | undefined {
  if (typeof owner !== 'object' || owner === null) return undefined;
  return Object.fromEntries(keys.map((key) => [key, read(owner, key)]));
}
