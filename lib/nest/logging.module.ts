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

/** What `LoggingModule.forRoot` takes. */
export interface LoggingModuleOptions extends LoggingOptions {
  /** Modules whose exports `useClass` listeners and context providers may inject. */
  imports?: ModuleMetadata['imports'];
}

/** A provider that gives the options, for `useClass` and `useExisting`. */
export interface LoggingOptionsFactory {
  createLoggingOptions(): LoggingOptions | Promise<LoggingOptions>;
}

/** What `LoggingModule.forRootAsync` takes: one of `useFactory`, `useClass` and `useExisting`. */
export interface LoggingModuleAsyncOptions {
  /** Modules whose exports the factory, `useClass` listeners and context providers may inject. */
  imports?: ModuleMetadata['imports'];
  useFactory?(...dependencies: never[]): LoggingOptions | Promise<LoggingOptions>;
  inject?: FactoryProvider['inject'];
  useClass?: Type<LoggingOptionsFactory>;
  useExisting?: Type<LoggingOptionsFactory>;
}

type Resolve = (...dependencies: never[]) => LoggingOptions | Promise<LoggingOptions>;

const STARTED = Symbol('LoggingModule started');

/** Gives the whole app `Log`, `LogWriter` and `Tracer`, and makes each request an activity. */
@Module({})
export class LoggingModule {
  /** Import it once, in the root module. */
  static forRoot({ imports, ...options }: LoggingModuleOptions = {}): DynamicModule {
    return register(imports, options, [startProvider(() => options)]);
  }

  /** The same, with options that providers give. What is logged until they resolve is kept. */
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

function startProvider(resolve: Resolve, inject: FactoryProvider['inject'] = []): Provider {
  return {
    provide: STARTED,
    inject: [LoggingApp, ModuleRef, ...inject],
    useFactory: (app: LoggingApp, moduleRef: ModuleRef, ...dependencies: never[]) =>
      app.start(() => resolve(...dependencies), moduleRef),
  };
}
