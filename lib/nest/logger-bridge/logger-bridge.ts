import { Logger, type LoggerService, type LogLevel } from '@nestjs/common';
import type { Level } from '../../core/entry/levels.js';
import { CategoryChain } from '../../core/routing/category-chain.js';
import { currentScope } from '../../core/scope/scope.js';
import { LevelMethods } from '../../core/writer/level-methods.js';
import { pipelineOf } from '../../core/writer/pipeline.js';
import { takeLogged } from '../../tracing/failures.js';
import { type App, appOf, liveApps } from '../app/live-apps.js';
import { takeListenerFailure } from '../decorators/background-work.js';
import { InboundActivity } from '../entry-points/inbound-activity.js';
import {
  BOOT_ERROR_CONTEXT,
  canReadLogger,
  currentLogger,
  ERROR_CONTEXTS,
  filterOverrides,
  hasLevelList,
  isDefaultLogger,
} from '../internals/logger-statics.js';
import { reportMissing } from '../internals/report-missing.js';
import { handOverEarlyEntries } from './early-entries.js';
import { readNestLoggerCall } from './nest-logger-call.js';

/** The logger that the bridge replaced. */
let replaced: LoggerService | undefined;

/** The `LoggerService` that sends the calls of Nest's `Logger` to the current app's writer. */
const bridge: Required<Omit<LoggerService, 'setLogLevels'>> = {
  verbose: (message: unknown, ...rest: unknown[]) => forward('verbose', message, rest),
  debug: (message: unknown, ...rest: unknown[]) => forward('debug', message, rest),
  log: (message: unknown, ...rest: unknown[]) => forward('log', message, rest),
  warn: (message: unknown, ...rest: unknown[]) => forward('warn', message, rest),
  error: (message: unknown, ...rest: unknown[]) => forward('error', message, rest),
  fatal: (message: unknown, ...rest: unknown[]) => forward('fatal', message, rest),
};

let stopFiltering: (() => void) | undefined;

/**
 * Called when the live apps change. Installs the bridge while any of them uses it, and removes it
 * when none does.
 */
export function updateBridge(): void {
  handOverEarlyEntries();
  const current = currentLogger();
  if (!liveApps().some((app) => app.usesNestLogger)) {
    stopFiltering?.();
    stopFiltering = undefined;
    if (current === bridge) Logger.overrideLogger(replaced ?? false);
    return;
  }
  stopFiltering ??= filterOverrides(bridgeIfWriter);
  if (current !== undefined && isDefaultLogger(current)) {
    replaced = current;
    Logger.overrideLogger(bridge);
  }
}

/** Reports a problem if the bridge cannot tell whether it may replace Nest's logger. */
export function checkBridge(app: App): void {
  if (canReadLogger()) return;
  reportMissing(app, {
    missing: "Nest's Logger does not show where it writes",
    effect: 'it is left alone unless main.ts calls app.useLogger(app.get(LogWriter))',
    update: '@nestjs/common',
  });
}

/**
 * Treats `app.useLogger(app.get(LogWriter))`, which is usual with other loggers, as a request for
 * the bridge. The writer itself would log Nest's context as data, and repeat each request's error.
 */
function bridgeIfWriter<Chosen>(logger: Chosen): Chosen | LoggerService {
  if (!(logger instanceof LevelMethods && appOf(logger.pipeline)?.usesNestLogger)) return logger;
  if (currentLogger() !== bridge) replaced = currentLogger();
  return bridge;
}

function forward(method: LogLevel, message: unknown, rest: unknown[]): void {
  // Nest expects a custom logger to apply the app's list of levels itself.
  if (hasLevelList() && !Logger.isLevelEnabled(method)) return;
  const scope = currentScope();
  const app: App | undefined = scope ? appOf(pipelineOf(scope)) : liveApps().at(-1);
  const pipeline = scope ? pipelineOf(scope) : app?.writer.pipeline;
  const passOn = (): unknown => replaced?.[method]?.(message, ...rest);
  if (pipeline === undefined || app?.usesNestLogger === false) return void passOn();

  const level: Level = method === 'log' ? 'info' : method;
  const { categories, values } = readNestLoggerCall(message, rest);
  const write = (): void => {
    const { router } = pipeline;
    const own = categories[0] ? CategoryChain.EMPTY.prependAll(categories) : router.defaultCategory;
    const route = router.route(own, scope?.categories ?? CategoryChain.EMPTY);
    pipeline.write(level, route, scope, () => pipeline.maker.read(values), hasLevelList());
  };
  const context = level === 'error' ? categories.at(-1) : undefined;
  if (ERROR_CONTEXTS.includes(context)) {
    const error = takeListenerFailure(values[1]) ?? message;
    if (InboundActivity.holdReport(error, write) || takeLogged(error)) return;
  }
  write();
  if (context === BOOT_ERROR_CONTEXT && app?.handleBootFailure() === false) passOn();
}
