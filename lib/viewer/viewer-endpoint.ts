import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef } from '@nestjs/core';
import { DEFAULT_WATCH_LEVEL } from '../config/options/activity-options.js';
import type { Report } from '../core/sinks/sink.js';
import { LogWriter } from '../core/writer/log-writer.js';
import { AccessCheck } from '../serving/access.js';
import { type Endpoint, EndpointMiddleware } from '../serving/endpoint-middleware.js';
import type { HttpContext } from '../serving/http-context.js';
import type { ViewerState } from './api-types.js';
import { Changes } from './control/changes.js';
import { serveChanges } from './control/serve-changes.js';
import { EntryBuffer } from './entry-buffer.js';
import { ViewerRoutes } from './viewer-routes.js';
import { viewerSettings, type ViewerSettings } from './viewer-settings.js';

/** The injection token of the viewer's options, before they are checked. */
export const VIEWER_OPTIONS = Symbol('LogViewerModule options');

/** Serves the viewer at its path in a Nest app, and fills its buffer from the app's writer. */
@Injectable()
export class ViewerEndpoint implements Endpoint, OnModuleInit, OnModuleDestroy {
  readonly path: string;
  readonly subpaths = true;
  readonly report: Report;
  private readonly settings: ViewerSettings;
  private readonly buffer: EntryBuffer;
  private readonly changes: Changes;
  private readonly routes: ViewerRoutes;
  private readonly middleware: EndpointMiddleware;
  private access!: AccessCheck;

  constructor(
    @Inject(VIEWER_OPTIONS) options: unknown,
    @Inject(LogWriter) private readonly writer: LogWriter,
    @Inject(HttpAdapterHost) host: HttpAdapterHost,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Inject(ModuleRef) private readonly modules: ModuleRef,
  ) {
    const { path, loopbackOnly, control } = (this.settings = viewerSettings(options));
    this.path = path;
    this.report = (message, cause) => writer.pipeline.report(`viewer: ${message}`, cause);
    this.buffer = new EntryBuffer(this.settings);
    this.changes = new Changes(writer, this.report);
    this.routes = new ViewerRoutes({
      buffer: this.buffer,
      loopbackOnly,
      state: () => this.state(),
      authorise: (http) => this.access.check(http),
      changes: control ? (http, id) => serveChanges(this.changes, http, id) : undefined,
    });
    this.middleware = new EndpointMiddleware(host, config, this);
    writer.pipeline.observers.push(this.buffer.add);
  }

  async onModuleInit(): Promise<void> {
    this.access = await AccessCheck.create(this.settings, this.modules, ViewerEndpoint);
    this.middleware.open();
  }

  onModuleDestroy(): void {
    this.routes.close();
    this.changes.close();
  }

  serve(http: HttpContext): Promise<void> {
    return this.routes.serve(http);
  }

  /** Of the options, only these are shown: the rest may hold addresses and credentials. */
  private state(): ViewerState {
    const { service, enabled, level, levels, watch } = this.writer.options;
    return {
      title: service,
      buffer: this.buffer.counts,
      live: true,
      control: this.settings.control,
      listeners: this.writer.stats(),
      leftOut: this.writer.leftOut(),
      logging: {
        enabled: enabled !== false,
        level,
        levels,
        watch: watch.map(({ property, values, level = DEFAULT_WATCH_LEVEL }) => ({
          property,
          values: [values].flat(),
          level,
        })),
      },
      changes: this.changes.list(),
    };
  }
}
