import { type DynamicModule, Module, type ModuleMetadata } from '@nestjs/common';
import { optionsProviders } from '../serving/endpoint-options.js';
import { COLLECTOR_OPTIONS, CollectorEndpoint } from './collector-endpoint.js';
import type { CollectorAsyncOptions, CollectorOptions } from './collector-options.js';

/** Receives entries from other apps over HTTP, and routes them through this app's `LogWriter`. */
@Module({})
export class LogCollectorModule {
  /**
   * Sets up a collector. `imports` lists the modules whose providers a guard injects.
   *
   * @example
   * LogCollectorModule.forRoot({ token: process.env.LOG_TOKEN });
   */
  static forRoot(options: CollectorOptions & Pick<ModuleMetadata, 'imports'>): DynamicModule {
    const { imports, ...own } = { ...options };
    return LogCollectorModule.forRootAsync({ imports, useFactory: () => own });
  }

  /**
   * Like `forRoot`, with options that come from other providers.
   *
   * @example
   * LogCollectorModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ token: config.get('LOG_TOKEN') }),
   * });
   */
  static forRootAsync(options: CollectorAsyncOptions): DynamicModule {
    const providers = optionsProviders(
      'LogCollectorModule',
      COLLECTOR_OPTIONS,
      options,
      (factory) => factory.createCollectorOptions(),
    );
    return {
      module: LogCollectorModule,
      imports: options.imports ?? [],
      providers: [...providers, CollectorEndpoint],
    };
  }
}
