import { setImmediate } from 'node:timers';
import { Inject, Injectable } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { Instances, isProviderClass } from '../../config/build/instances.js';
import { classesToBuild, startWriter } from '../../config/create-log-writer.js';
import type {
  ContextProviderOption,
  LoggingOptions,
} from '../../config/options/logging-options.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLine } from '../../core/entry/json-line.js';
import { writeToStandardError } from '../../core/process/standard-error.js';
import { DEFAULT_LEVEL } from '../../core/routing/router.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import { ListenerSink } from '../../core/sinks/listener-sink.js';
import { LogWriter } from '../../core/writer/log-writer.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { prettyFormat } from '../../formatters/pretty/pretty.js';
import { hasDecorators, metadataOf } from '../decorators/decorator-metadata.js';
import { methodsOf } from '../decorators/methods.js';
import { wrapClass } from '../decorators/wrap.js';
import { entryPointSettings } from '../entry-points/entry-point-settings.js';
import { watchBoot } from '../internals/boot-events.js';
import { InjectorIndex, refOf } from '../internals/injector-index.js';
import { LogNames } from '../internals/log-names.js';
import { checkBridge, updateBridge } from '../logger-bridge/logger-bridge.js';
import { ContextProviderCache } from './context-providers.js';
import { EntryPointHooks } from './entry-point-hooks.js';
import { InjectedClasses } from './injected-classes.js';
import { addApp, type App, removeApp } from './live-apps.js';

/** Each `forRoot` or `forRootAsync` provides this value: the options, as far as they are known. */
export const REGISTRATION = Symbol('LoggingModule registration');

/** The testing module provides an `OptionsOverride` under this token. */
export const OPTIONS_OVERRIDE = Symbol('LoggingModule options override');

/** Returns the options to use instead of the app's. */
export type OptionsOverride = (options: LoggingOptions, writer: LogWriter) => LoggingOptions;

/** The logging of one Nest app, from the first provider that is built to the last shutdown hook. */
@Injectable()
export class LoggingApp implements App {
  readonly writer = new LogWriter();
  settings = entryPointSettings({});
  usesNestLogger: boolean;
  readonly index: InjectorIndex;
  readonly names: LogNames;
  readonly hooks: EntryPointHooks;
  private readonly classes: InjectedClasses;
  private readonly providers: ContextProviderCache;
  private state: 'waiting' | 'started' | 'failed' = 'waiting';

  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(HttpAdapterHost) adapterHost: HttpAdapterHost,
    @Inject(ApplicationConfig) config: ApplicationConfig,
  ) {
    this.index = new InjectorIndex(modules);
    const registrations = this.index.values<LoggingOptions>(REGISTRATION);
    if (registrations.length > 1) {
      throw new Error(
        `LoggingModule is set up ${registrations.length} times in one app. It is global: ` +
          'call forRoot or forRootAsync once, in the root module, and remove the others',
      );
    }
    this.usesNestLogger = registrations[0]?.nestLogger !== false;
    this.hooks = new EntryPointHooks(this, this.index, modules, adapterHost, config);
    this.names = new LogNames(this.writer, this.index, modules);
    this.classes = new InjectedClasses(this.index, this.writer);
    const instanceOf = this.classes.instanceOf.bind(this.classes);
    this.providers = new ContextProviderCache(new Instances({ instanceOf }));

    // A class inherits our decorators from its base class, as it inherits Nest's.
    for (const prototype of this.index.prototypes().keys()) wrapClass(prototype);
    this.index.startFirst(this, LoggingApp);
    // Close on the next turn of the event loop, so that Nest's report reaches the listeners first.
    watchBoot(this, this.index.wrappers(), () => setImmediate(this.closeAfterFailedBoot));
    process.once('exit', this.failIfWaiting);
    addApp(this);
    updateBridge();
  }

  ownsInstance(instance: object): boolean {
    return this.index.holds(instance);
  }

  declares(type: object): boolean {
    return this.index.declares(type);
  }

  contextProviders(options: readonly ContextProviderOption[]): readonly ContextProvider[] {
    return this.providers.get(options, this.writer.pipeline.report);
  }

  /** Starts the writer and hooks the entry points. `moduleRef` builds the options' classes. */
  async start(
    resolve: () => LoggingOptions | Promise<LoggingOptions>,
    moduleRef: ModuleRef,
  ): Promise<void> {
    try {
      const given = await resolve();
      const [override] = this.index.values<OptionsOverride>(OPTIONS_OVERRIDE);
      const options = override ? override(given, this.writer) : given;
      for (const type of classesToBuild(options)) await this.classes.build(type, moduleRef);
      if (this.state === 'failed') return;
      startWriter(this.writer, options, {
        instanceOf: (type) => this.classes.instanceOf(type),
        logCrashes: true,
      });
      // A test's levels must not depend on the `LOG_LEVEL` of the shell that runs it.
      const { level = DEFAULT_LEVEL, levels = {} } = options ?? {};
      if (override) this.writer.configure((edited) => Object.assign(edited, { level, levels }));
    } catch (error) {
      this.failIfWaiting();
      throw error;
    }
    this.state = 'started';
    process.off('exit', this.failIfWaiting);
    this.followOptions();
    if (this.usesNestLogger) checkBridge(this);
    this.hooks.install();
  }

  /** Builds each class that a `@LogContext` names, in the module of the decorated class. */
  async buildContextProviders(): Promise<void> {
    this.index.refresh();
    for (const [prototype, module] of this.index.prototypes()) {
      if (!hasDecorators(prototype)) continue;
      for (const key of methodsOf(prototype).keys()) {
        for (const type of metadataOf(prototype, key).providers) {
          if (isProviderClass(type)) await this.classes.build(type, refOf(module));
        }
      }
    }
  }

  handleBootFailure(): boolean {
    this.failIfWaiting();
    if (this.state === 'failed') return true;
    const listeners = Object.values(this.writer.options.listeners);
    return listeners.some((each) => 'type' in each && each.type === 'console');
  }

  /** Closes the writer, and restores Nest's logger if this was the last app. */
  async stop(): Promise<void> {
    await this.writer.close();
    this.release();
  }

  /** If the options have not resolved, marks the boot as failed and prints the buffered entries. */
  private readonly failIfWaiting = (): void => {
    if (this.state !== 'waiting') return;
    this.state = 'failed';
    printEarlyEntries(this.writer.pipeline);
    this.release();
  };

  /** Releases everything after a failed boot, since the process may keep running. */
  private readonly closeAfterFailedBoot = (): void => {
    this.failIfWaiting();
    this.release();
    void this.writer.close();
  };

  private release(): void {
    process.off('exit', this.failIfWaiting);
    this.hooks.uninstall();
    removeApp(this);
    updateBridge();
  }

  /** Reads the options now and after each change, so that a request never has to. */
  private followOptions(): void {
    const { writer } = this;
    const read = (): void => {
      this.settings = entryPointSettings(writer.options);
      this.usesNestLogger = writer.options.nestLogger !== false;
      updateBridge();
    };
    writer.pipeline.onApply(read);
    read();
  }
}

/** Prints the buffered entries, and all later ones, to standard error. */
function printEarlyEntries(pipeline: Pipeline): void {
  const format = process.stderr.isTTY ? prettyFormat() : jsonLine;
  const listener = { write: (entry: LogEntry) => writeToStandardError(format(entry)) };
  const sink = new ListenerSink(listener, pipeline.contextFor('stderr'));
  pipeline.apply({ listeners: { stderr: { sink } } });
}
