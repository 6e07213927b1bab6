import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider } from '../core/scope/context-provider.js';
import { Pipeline } from '../core/writer/pipeline.js';

const OWN_FRAME = /^(?:Log|LogWriter|Operation)\.\w+ /;

/** Adds `callStack`: the frames that led to the logging call, innermost first. It is costly. */
export class CallStackContext implements ContextProvider {
  provide(): Properties {
    const frames = framesBelow('log') ?? framesBelow('write') ?? [];
    const caller = frames.findIndex((frame) => !OWN_FRAME.test(frame));
    return { callStack: frames.slice(Math.max(caller, 0)) };
  }
}

/** Every entry passes through one of these two methods; the stack is empty for the other. */
function framesBelow(method: 'log' | 'write'): string[] | undefined {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace(holder, Reflect.get(Pipeline.prototype, method));
  const frames = String(holder.stack)
    .split(/\n +at /)
    .slice(1);
  return frames.length > 0 ? frames : undefined;
}
