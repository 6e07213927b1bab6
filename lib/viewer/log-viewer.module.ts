import { type DynamicModule, Module, type ModuleMetadata } from '@nestjs/common';
import { optionsProviders } from '../serving/endpoint-options.js';
import { VIEWER_OPTIONS, ViewerEndpoint } from './viewer-endpoint.js';
import type { ViewerAsyncOptions, ViewerOptions } from './viewer-options.js';

/**
 * Serves a page that shows this app's entries, activities and listeners, and can change its levels.
 */
@Module({})
export class LogViewerModule {
  /**
   * Sets up the viewer. `imports` lists the modules whose providers a guard injects.
   *
   * @example
   * LogViewerModule.forRoot({ loopbackOnly: true, control: true });
   */
  static forRoot(options: ViewerOptions & Pick<ModuleMetadata, 'imports'>): DynamicModule {
    const { imports, ...own } = { ...options };
    return LogViewerModule.forRootAsync({ imports, useFactory: () => own });
  }

  /**
   * Like `forRoot`, with options that come from other providers.
   *
   * @example
   * LogViewerModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ token: config.get('VIEWER_TOKEN') }),
   * });
   */
  static forRootAsync(options: ViewerAsyncOptions): DynamicModule {
    const providers = optionsProviders('LogViewerModule', VIEWER_OPTIONS, options, (factory) =>
      factory.createViewerOptions(),
    );
    return {
      module: LogViewerModule,
      imports: options.imports ?? [],
      providers: [...providers, ViewerEndpoint],
    };
  }
}
