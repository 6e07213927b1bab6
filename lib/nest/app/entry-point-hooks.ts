import type { WebSocketAdapter } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { onHttpAdapter, onServer } from '../internals/boot-events.js';
import {
  enhanceHandlers,
  errorWatcher,
  type HandlerKind,
  prototypesFor,
} from '../internals/handler-enhancers.js';
import type { InjectorIndex } from '../internals/injector-index.js';
import { reportMissing, reportMissingHooks } from '../internals/report-missing.js';
import { hookConnections, hookSocketMessages } from '../internals/transports/gateway-hooks.js'; // lazy
import {
  hookRequests,
  resumeAfterRoutes,
  resumeInRoutes,
  watchBeforeCompression,
} from '../internals/transports/http-hooks.js';
import { hookMercurius } from '../internals/transports/mercurius-hooks.js'; // lazy
import { hookMessages, type MessageServer } from '../internals/transports/message-hooks.js'; // lazy
import { LoggingInterceptor } from '../logging.interceptor.js';
import { ClassEdits } from './class-edits.js';
import type { App } from './live-apps.js';

/**
 * Hooks each of an app's entry points at the last moment before Nest binds its handlers, and undoes
 * its edits to classes when the app closes. A test module that never becomes an app gets no hooks.
 */
export class EntryPointHooks {
  private readonly edits = new ClassEdits();
  private readonly interceptor: LoggingInterceptor;
  private readonly servers: MessageServer[] = [];
  private hasRequestHook = false;
  private messageHandlers = 0;
  private socketHandlers = 0;

  constructor(
    private readonly app: App,
    private readonly index: InjectorIndex,
    private readonly modules: ModulesContainer,
    private readonly adapterHost: HttpAdapterHost,
    private readonly config: ApplicationConfig,
  ) {
    // Not an APP_INTERCEPTOR, as Nest would put those of the root module before it.
    this.interceptor = new LoggingInterceptor(app.writer);
    config.addGlobalInterceptor(this.interceptor);
  }

  /** Called once the options are known. Hooks the HTTP adapter and each server as they appear. */
  install(): void {
    const hasAdapters = onHttpAdapter(this.adapterHost, () => this.hookAdapter());
    const hasServers = onServer<MessageServer>(this.modules, (server) => {
      this.servers.push(server);
      hookMessages(this.app, server);
      this.prepareMessageHandlers();
    });
    if (hasAdapters && hasServers) return;
    reportMissing(this.app, {
      missing: 'Nest does not announce its HTTP adapter and its servers',
      effect: 'middleware from main.ts and the guards of messages may run in no activity',
      update: '@nestjs/core',
    });
  }

  /** Called after main.ts has added its enhancers and middleware, and before routes are bound. */
  beforeRoutes(): void {
    const { config } = this;
    const { httpAdapter } = this.adapterHost;
    this.hookAdapter();
    // The last global filter is the first that Nest asks about errors outside a handler.
    config.addGlobalFilter(errorWatcher());
    const others = [...config.getGlobalInterceptors(), ...config.getGlobalRequestInterceptors()];
    const hasInterceptors = others.some((each) => each !== this.interceptor);
    this.enhance('route', hasInterceptors);
    this.enhance('resolver', hasInterceptors);
    resumeInRoutes(httpAdapter);
    watchBeforeCompression(httpAdapter);
    if (httpAdapter.getType() === 'fastify' && this.index.instanceNamed('GraphQLModule')) {
      hookMercurius(httpAdapter);
    }
  }

  /** Called after routes are bound and gateways have their adapter, before any client connects. */
  afterRoutes(): void {
    const { app, servers } = this;
    const { httpAdapter } = this.adapterHost;
    if (httpAdapter) resumeAfterRoutes(httpAdapter);
    const adapter = this.config.getIoAdapter() as WebSocketAdapter | null | undefined;
    if (adapter) hookSocketMessages(app, adapter, this.socketHandlers);
    if (this.messageHandlers === 0 && servers.some((each) => each.getHandlers?.().size)) {
      reportMissing(app, {
        missing: 'the metadata of message handlers was not recognised',
        effect: 'closing entries may lack their errors and categories',
        update: '@nestjs/microservices',
      });
    }
  }

  /** Called when the interceptor had to start a message's activity because no hook did. */
  reportUnhookedMessage(): void {
    // Before 11.1.4 Nest does not announce its servers, so only a message shows that one has no hook.
    if (this.servers.length === 0) reportMissingHooks(this.app);
  }

  uninstall(): void {
    this.edits.undoAll();
  }

  private hookAdapter(): void {
    // A standalone context or microservice has no HTTP adapter.
    if (this.hasRequestHook || !this.adapterHost.httpAdapter) return;
    this.hasRequestHook = true;
    hookRequests(this.app, this.adapterHost.httpAdapter);
    this.prepareMessageHandlers();
  }

  /** main.ts has not added its global interceptors yet, so assume that it will add some. */
  private prepareMessageHandlers(): void {
    for (const gateway of prototypesFor('socketHandler', this.index.prototypes().keys())) {
      hookConnections(this.edits, gateway);
    }
    this.socketHandlers = this.enhance('socketHandler', true);
    this.messageHandlers = this.enhance('messageHandler', true);
  }

  private enhance(kind: HandlerKind, hasGlobalInterceptors: boolean): number {
    return prototypesFor(kind, this.index.prototypes().keys())
      .map((prototype) => enhanceHandlers(this.edits, prototype, kind, hasGlobalInterceptors))
      .reduce((sum, count) => sum + count, 0);
  }
}
