import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider } from '../core/scope/context-provider.js';
import { Pipeline } from '../core/writer/pipeline.js';

const OWN_FRAME = /^(?:Log|LogWriter|Operation)\.\w+ /;

/**
 * A context provider that adds `callStack`: the frames that led to the logging call, innermost
 * first. It is expensive. Its name in options is `'callStack'`.
 */
export class CallStackContext implements ContextProvider {
  provide(): Properties {
    const frames = framesBelow('log') ?? framesBelow('write') ?? [];
    const caller = frames.findIndex((frame) => !OWN_FRAME.test(frame));
    return { callStack: frames.slice(Math.max(caller, 0)) };
  }
}

/** Every entry passes through one of these two methods. For the other one, the stack is empty. */
function framesBelow(method: 'log' | 'write'): string[] | undefined {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace(holder, Reflect.get(Pipeline.prototype, method));
  const frames = String(holder.stack)
    .split(/\n +at /)
    .slice(1);
  return frames.length > 0 ? frames : undefined;
}
