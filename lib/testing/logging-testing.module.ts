import { type DynamicModule, Global, Module, type Provider } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { LoggingOptions } from '../config/options/logging-options.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import {
  LoggingApp,
  OPTIONS_OVERRIDE,
  type OptionsOverride,
  REGISTRATION,
} from '../nest/app/logging-app.js';
import { LoggingCoreModule } from '../nest/logging-core.module.js';
import { LogRecorder } from './log-recorder.js';

const STARTED = Symbol('LoggingTestingModule started');

/** The categories of Nest's own start-up messages, which tests do not need. */
const STARTUP_CATEGORIES = [
  'InstanceLoader',
  'RoutesResolver',
  'RouterExplorer',
  'WebSocketsController',
  'NestFactory',
  'NestApplication',
  'NestMicroservice',
];

/** The override must be a `useValue`, which cannot inject the recorder, so both look it up here. */
const recorders = new WeakMap<LogWriter, LogRecorder>();

function recorderOf(writer: LogWriter): LogRecorder {
  const recorder = recorders.get(writer) ?? new LogRecorder();
  recorders.set(writer, recorder);
  return recorder;
}

/** Keeps the options that shape an entry, such as redaction, and drops those that route it. */
function overrideProvider(overrides: LoggingOptions): Provider {
  const useValue: OptionsOverride = (options, writer) => ({
    ...options,
    enabled: true,
    level: 'verbose',
    filters: undefined,
    sample: undefined,
    throttle: undefined,
    sources: undefined,
    specialSources: undefined,
    configFile: undefined,
    ...overrides,
    levels: {
      ...Object.fromEntries(STARTUP_CATEGORIES.map((name) => [name, 'warn'])),
      ...overrides.levels,
    },
    listeners: { ...overrides.listeners, recorder: { use: recorderOf(writer) } },
  });
  return { provide: OPTIONS_OVERRIDE, useValue };
}

/**
 * Provides `Log`, `LogWriter`, `Tracer` and a `LogRecorder` that gets every entry. If the app's
 * `LoggingModule` is imported too, the recorder replaces its listeners.
 *
 * @example
 * const moduleRef = await Test.createTestingModule({
 *   imports: [LoggingTestingModule],
 *   providers: [OrdersService],
 * }).compile();
 * const logs = moduleRef.get(LogRecorder);
 */
@Global()
@Module({
  imports: [LoggingCoreModule],
  providers: [
    overrideProvider({}),
    {
      provide: LogRecorder,
      useFactory: (app: LoggingApp) => recorderOf(app.writer),
      inject: [LoggingApp],
    },
    {
      provide: STARTED,
      inject: [LoggingApp, ModuleRef],
      useFactory: async (app: LoggingApp, moduleRef: ModuleRef): Promise<void> => {
        if (app.index.values(REGISTRATION).length === 0) await app.start(() => ({}), moduleRef);
      },
    },
  ],
  exports: [LogRecorder],
})
export class LoggingTestingModule {
  /** Returns the module with options that override the app's. */
  static forRoot(options: LoggingOptions): DynamicModule {
    return { module: LoggingTestingModule, providers: [overrideProvider(options)] };
  }
}
