import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef } from '@nestjs/core';
import type { Report } from '../core/sinks/sink.js';
import { LogWriter } from '../core/writer/log-writer.js';
import { AccessCheck } from '../serving/access.js';
import { type Endpoint, EndpointMiddleware } from '../serving/endpoint-middleware.js';
import { type HttpContext, HttpError } from '../serving/http-context.js';
import { collectorSettings, type CollectorSettings } from './collector-settings.js';
import { Collector, contextOf } from './collector.js';

/** The injection token of a collector's options, before they are checked. */
export const COLLECTOR_OPTIONS = Symbol('LogCollectorModule options');

/** Serves a collector at its path in a Nest app, after checking access. */
@Injectable()
export class CollectorEndpoint implements Endpoint, OnModuleInit, OnModuleDestroy {
  readonly path: string;
  readonly subpaths = false;
  readonly methods = ['POST'];
  readonly report: Report;
  private readonly settings: CollectorSettings;
  private readonly collector: Collector;
  private readonly middleware: EndpointMiddleware;
  private access!: AccessCheck;

  constructor(
    @Inject(COLLECTOR_OPTIONS) options: unknown,
    @Inject(LogWriter) writer: LogWriter,
    @Inject(HttpAdapterHost) host: HttpAdapterHost,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Inject(ModuleRef) private readonly modules: ModuleRef,
  ) {
    this.settings = collectorSettings(options);
    this.path = this.settings.path;
    this.report = (message, cause) => writer.pipeline.report(`collector: ${message}`, cause);
    this.collector = new Collector(writer, this.settings, this.report);
    this.middleware = new EndpointMiddleware(host, config, this);
  }

  async onModuleInit(): Promise<void> {
    this.access = await AccessCheck.create(this.settings, this.modules, CollectorEndpoint);
    this.middleware.open();
  }

  onModuleDestroy(): void {
    this.collector.close();
  }

  async serve(http: HttpContext): Promise<void> {
    try {
      // Checked before the guard too, since the guard's providers may already be closed.
      this.collector.refuseIfClosing(http);
      await this.access.check(http);
      await this.collector.receive(http);
    } catch (error) {
      // These requests have no closing entry, so a rate-limited report is the only trace of this.
      if (error instanceof HttpError) {
        const from = contextOf(http).address ?? 'a sender';
        this.report(`answered ${error.status}`, `to ${from}: ${error.message}`);
      }
      throw error;
    }
  }
}
