import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { LoggingOptions } from '../config/options/logging-options.js';
import { LoggingApp, REGISTRATION } from './app/logging-app.js';
import { LoggingCoreModule } from './logging-core.module.js';

/** The options of `LoggingModule.forRoot`. */
export interface LoggingModuleOptions extends LoggingOptions {
  /** Modules whose exports `useClass` listeners and context providers may inject. */
  imports?: ModuleMetadata['imports'];
}

/** A provider that creates the options, for `useClass` and `useExisting`. */
export interface LoggingOptionsFactory {
  createLoggingOptions(): LoggingOptions | Promise<LoggingOptions>;
}

/** The options of `forRootAsync`. Set exactly one of `useFactory`, `useClass` and `useExisting`. */
export interface LoggingModuleAsyncOptions {
  /** Modules whose exports the factory, `useClass` listeners and context providers may inject. */
  imports?: ModuleMetadata['imports'];
  /** Returns the options. Its arguments are the providers that `inject` lists. */
  useFactory?(...dependencies: never[]): LoggingOptions | Promise<LoggingOptions>;
  /** The providers to pass to `useFactory`. */
  inject?: FactoryProvider['inject'];
  /** A class that creates the options. The module builds an instance of it. */
  useClass?: Type<LoggingOptionsFactory>;
  /** A provider from another module that creates the options. */
  useExisting?: Type<LoggingOptionsFactory>;
}

type Resolve = (...dependencies: never[]) => LoggingOptions | Promise<LoggingOptions>;

const STARTED = Symbol('LoggingModule started');

/**
 * Provides `Log`, `LogWriter` and `Tracer` to the whole app, and makes each request an activity.
 */
@Module({})
export class LoggingModule {
  /**
   * Sets up logging. Import it once, in the root module.
   *
   * @example
   * LoggingModule.forRoot({ service: 'shop', level: 'debug' });
   */
  static forRoot({ imports, ...options }: LoggingModuleOptions = {}): DynamicModule {
    return register(imports, options, [startProvider(() => options)]);
  }

  /**
   * Like `forRoot`, with options that come from other providers. Entries that are logged before the
   * options resolve wait in a buffer.
   *
   * @example
   * LoggingModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ service: config.get('SERVICE_NAME') }),
   * });
   */
  static forRootAsync(options: LoggingModuleAsyncOptions): DynamicModule {
    const { imports, inject, useClass, useExisting } = options;
    const useFactory = options.useFactory?.bind(options);
    if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
      throw new TypeError(
        'LoggingModule.forRootAsync needs exactly one of useFactory, useClass and useExisting',
      );
    }
    if (useFactory) return register(imports, {}, [startProvider(useFactory, inject)]);
    const create = (factory: LoggingOptionsFactory): ReturnType<Resolve> =>
      factory.createLoggingOptions();
    const start = startProvider(create, [(useClass ?? useExisting) as Type]);
    return register(imports, {}, useClass ? [useClass, start] : [start]);
  }
}

function register(
  imports: ModuleMetadata['imports'] = [],
  known: LoggingOptions,
  providers: Provider[],
): DynamicModule {
  return {
    module: LoggingModule,
    imports: [LoggingCoreModule, ...imports],
    providers: [
      { provide: REGISTRATION, useValue: { nestLogger: known.nestLogger } },
      ...providers,
    ],
  };
}

/** Returns a provider that resolves the options and starts the app's writer with them. */
function startProvider(resolve: Resolve, inject: FactoryProvider['inject'] = []): Provider {
  return {
    provide: STARTED,
    inject: [LoggingApp, ModuleRef, ...inject],
    useFactory: (app: LoggingApp, moduleRef: ModuleRef, ...dependencies: never[]) =>
      app.start(() => resolve(...dependencies), moduleRef),
  };
}
