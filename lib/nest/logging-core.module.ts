import {
  Global,
  Inject,
  Module,
  type NestModule,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OnModuleInit,
  Scope,
} from '@nestjs/common';
import { INQUIRER } from '@nestjs/core';
import { LogWriter } from '../core/writer/log-writer.js';
import { Log } from '../core/writer/log.js';
import { Tracer } from '../tracing/tracer.js';
import { LoggingApp } from './app/logging-app.js';
import { checkMetadataKeys } from './internals/check-metadata-keys.js';
import { ApolloPlugin } from './internals/transports/apollo-plugin.js';

/**
 * Provides `LogWriter`, `Log` and `Tracer`, once for each app. It does not depend on the options,
 * so a provider that the options depend on may inject them.
 */
@Global()
@Module({
  providers: [
    LoggingApp,
    // Each comes from `LoggingApp`, so a test can override one without breaking the others.
    { provide: LogWriter, useFactory: (app: LoggingApp) => app.writer, inject: [LoggingApp] },
    {
      provide: Tracer,
      useFactory: (app: LoggingApp) => new Tracer(app.writer),
      inject: [LoggingApp],
    },
    {
      provide: Log,
      scope: Scope.TRANSIENT,
      useFactory: (app: LoggingApp, inquirer: unknown) => app.names.logFor(inquirer),
      inject: [LoggingApp, INQUIRER],
    },
    ApolloPlugin,
  ],
  exports: [LogWriter, Tracer, Log, LoggingApp],
})
export class LoggingCoreModule
  implements NestModule, OnModuleInit, OnApplicationBootstrap, OnApplicationShutdown
{
  constructor(
    @Inject(LoggingApp) private readonly app: LoggingApp,
    @Inject(ApolloPlugin) private readonly apollo: ApolloPlugin,
  ) {}

  configure(): void {
    this.app.hooks.beforeRoutes();
  }

  async onModuleInit(): Promise<void> {
    this.app.hooks.afterRoutes();
    try {
      await this.app.buildContextProviders();
    } catch (error) {
      // Nest 11 calls no shutdown hook of an app whose start failed.
      await this.app.stop();
      throw error;
    }
  }

  onApplicationBootstrap(): void {
    const { app } = this;
    checkMetadataKeys(app, app.index);
    this.apollo.check(app, app.index);
  }

  onApplicationShutdown(): Promise<void> {
    return this.app.stop();
  }
}
