import { isMainThread, threadId } from 'node:worker_threads';
import { type Call, makeCall } from '../capture/call.js';
import { errorParts } from '../capture/errors.js';
import { CategoryChain } from '../routing/category-chain.js';
import type { Route, Router } from '../routing/router.js';
import { currentScope, innerScope, runInScope, type Scope } from '../scope/scope.js';
import type { Report } from '../sinks/sink.js';

type CrashOrigin = NodeJS.UncaughtExceptionOrigin;

/** The parts of a pipeline that log a crash. */
interface CrashTarget {
  readonly router: Router;
  readonly report: Report;
  write(level: 'fatal', route: Route, scope: Scope, read: () => Call): unknown;
}

const CATEGORY = CategoryChain.EMPTY.prepend('Process');

/** They share one listener on `process`, because Node warns of a leak at the eleventh. */
const pipelines = new Set<CrashTarget>();
/** Where each error was last logged inside an activity. */
const loggedIn = new WeakMap<object, Scope>();
/** The scopes that crashes were logged in. Async work that a listener starts inherits them. */
const crashScopes = new WeakSet<Scope>();

/**
 * Starts or stops logging uncaught errors to `pipeline`. It only monitors them: a listener for
 * `uncaughtException` or `unhandledRejection` would keep Node from printing them and exiting.
 */
export function setCrashLogging(pipeline: CrashTarget, isOn: boolean): void {
  if (isOn === pipelines.has(pipeline)) return;
  if (isOn && pipelines.size === 0) process.on('uncaughtExceptionMonitor', onCrash);
  if (isOn) pipelines.add(pipeline);
  else pipelines.delete(pipeline);
  if (pipelines.size === 0) process.off('uncaughtExceptionMonitor', onCrash);
}

/**
 * Remembers an error's scope, which is no longer current when the error turns out to be uncaught.
 */
export function noteErrorScope(error: unknown, scope: Scope): void {
  if (pipelines.size > 0 && typeof error === 'object' && error !== null) loggedIn.set(error, scope);
}

function onCrash(error: unknown, origin: CrashOrigin): void {
  for (const pipeline of [...pipelines]) {
    try {
      logCrash(pipeline, error, origin);
    } catch {
      // A throw from here would replace the app's error, and change the exit status to 7.
    }
  }
}

function logCrash(pipeline: CrashTarget, error: unknown, origin: CrashOrigin): void {
  const current = currentScope();
  // If the app survives its errors, a listener that throws for each entry would loop for ever.
  if (current !== undefined && crashScopes.has(current) && hasHandler()) {
    return pipeline.report('a listener raised an uncaught error while it took another', error);
  }
  const outer = current?.activity ? current : (loggedIn.get(error as object) ?? current);
  // So would a remote listener's client. But if the process is ending, a spool should get the
  // entry.
  const sending = current !== undefined && current.sending && hasHandler();
  const scope = { ...innerScope(pipeline, outer, {}), sending };
  crashScopes.add(scope);
  const message = origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception';
  const call = makeCall(message, isMainThread ? [] : [{ threadId }], error ?? errorParts(error));
  const route = pipeline.router.route(CATEGORY, scope.categories);
  runInScope(scope, () => pipeline.write('fatal', route, scope, () => call));
}

/** Whether the app handles uncaught errors, and so may continue after this one. */
function hasHandler(): boolean {
  return (
    process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()
  );
}
