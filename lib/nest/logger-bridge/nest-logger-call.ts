import { isError, isStack } from '../../core/capture/errors.js';

/** The arguments of a call to Nest's `Logger`, split into categories and values. */
export interface NestLoggerCall {
  /** The logger's context, preceded by any context that the call itself passed. */
  readonly categories: string[];
  /** The message, the error and the properties, as a level method takes them. */
  readonly values: unknown[];
}

const CLASS_NAME = /^[A-Z][\w.]{0,63}$/;
/** Joi's errors have a stack with no frames. */
const STACK_WITHOUT_FRAMES = /^\w{0,64}Error: /;

/** Reads a call's arguments. Nest appends the logger's context to the caller's own. */
export function readNestLoggerCall(message: unknown, rest: unknown[]): NestLoggerCall {
  // Callers often write `logger.error(error, error.stack)`.
  const stack = isError(message) ? message.stack : undefined;
  const others = rest.filter((each) => each !== undefined && each !== stack);
  const categories: string[] = [];
  const last = rest.at(-1);
  if (
    typeof last === 'string' &&
    last !== stack &&
    !isStack(last) &&
    !STACK_WITHOUT_FRAMES.test(last)
  ) {
    others.pop();
    if (last !== '') categories.push(last);
    const before = others.at(-1);
    // In `log('hello %s', 'Ada')` the name is data.
    const isPlain = typeof message === 'string' && !message.includes('%s');
    if (isPlain && typeof before === 'string' && CLASS_NAME.test(before)) {
      categories.unshift(before);
      others.pop();
    }
  }
  return { categories, values: [message, ...others] };
}
