import type { OptionsInForce } from '../../config/options/logging-options.js';
import { type Call, resolveLazy, valuesOf } from '../capture/call.js';
import { captureEntry } from '../capture/capture-call.js';
import { NO_PROPERTIES } from '../capture/property-set.js';
import type { EntryInit, LogEntry } from '../entry/entry.js';
import { type Level, LEVELS, parseLevel, RANK } from '../entry/levels.js';
import { CategoryChain } from '../routing/category-chain.js';
import type { LeftOutCounts } from '../routing/left-out-counts.js';
import type { Explanation, Route } from '../routing/router.js';
import { currentScope, type Scope } from '../scope/scope.js';
import type { FlushResult, ListenerStats } from '../sinks/listener.js';
import { ingest } from './ingest.js';
import { LevelMethods } from './level-methods.js';
import { Log } from './log.js';
import { Pipeline } from './pipeline.js';

/** Keeps a writer's options, and applies each change to its pipeline. */
export interface OptionsManager {
  readonly options: OptionsInForce;
  configure(edit: (options: OptionsInForce) => void): void;
  /**
   * Returns the run-time change of one setting, if any. It is the same object until the next
   * change.
   */
  changeAt(path: readonly string[]): unknown;
  /**
   * Restores a result of `changeAt`. With `undefined`, the lower layers decide the setting again.
   */
  restore(path: readonly string[], change: unknown): void;
  /** Stops watching the config file. */
  close(): void;
}

const MAX_LOGGERS = 10_000;

/**
 * The centre of an app's logging. It checks, routes and counts every entry, and owns the listeners.
 * Inject it under Nest, or create one with `createLogWriter`.
 */
export class LogWriter extends LevelMethods {
  #optionsManager: OptionsManager | undefined;
  #closing: Promise<FlushResult> | undefined;
  readonly #loggers = new Map<string, Log>();

  /** @internal It buffers entries until its pipeline is given settings. */
  constructor() {
    super(new Pipeline(), {
      own: undefined,
      bound: NO_PROPERTIES,
      boundBy: undefined,
      route: undefined,
    });
  }

  /** @internal */
  setOptionsManager(optionsManager: OptionsManager): void {
    this.#optionsManager = optionsManager;
  }

  /** @internal */
  get optionsManager(): OptionsManager {
    if (this.#optionsManager) return this.#optionsManager;
    throw new Error('The logging options have not resolved yet; use them from onModuleInit on');
  }

  /** The current options, with every layer applied. Change them through `configure`. */
  get options(): Readonly<OptionsInForce> {
    return this.optionsManager.options;
  }

  /**
   * Changes the options at run time. `edit` gets a copy, which then replaces them. If the result is
   * invalid, this throws and changes nothing.
   * @example writer.configure((options) => { options.level = 'debug'; })
   */
  configure(edit: (options: OptionsInForce) => void): void {
    if (this.#closing) throw new Error('The writer is closed, so its options cannot change');
    this.optionsManager.configure(edit);
  }

  /** Returns the `Log` of that name, which is the same object each time. */
  getLogger(name: string): Log {
    let log = this.#loggers.get(name);
    if (log === undefined) {
      log = new Log(this.pipeline, name);
      // Names made from data must not grow the heap for ever, so the cache is bounded.
      if (this.#loggers.size < MAX_LOGGERS) this.#loggers.set(name, log);
    }
    return log;
  }

  /**
   * Returns the object behind a named listener: a `MemoryListener`, a `LogStore`, or your own
   * instance.
   * @example writer.listener<MemoryListener>('recent')
   */
  listener<Instance = unknown>(name: string): Instance | undefined {
    const { open } = this.pipeline.slots;
    const key = [...open.keys()].find((each) => each.toLowerCase() === name.toLowerCase());
    return open.get(key ?? name)?.sink.listener as Instance | undefined;
  }

  /**
   * Logs an entry with any of its fields, such as several categories or a priority.
   * @example writer.write({ level: 'warn', message: 'card declined', categories: ['Payments'] })
   */
  write(init: EntryInit): void {
    try {
      const scope = currentScope();
      this.pipeline.write(this.#levelOf(init), this.#routeOf(init, scope), scope, () =>
        callOf(init),
      );
    } catch (error) {
      this.pipeline.report('an entry could not be captured', error);
    }
  }

  /** Whether such an entry would reach a listener from the current scope. */
  shouldLog(init: Partial<EntryInit>): boolean {
    return this.explain(init).blockedBy === undefined;
  }

  /**
   * Returns where such an entry would go, or what would stop it. Nothing is written.
   * @example writer.explain({ level: 'debug', categories: 'Payments' }).blockedBy // 'level'
   */
  explain(init: Partial<EntryInit>): Explanation {
    const { pipeline } = this;
    const scope = currentScope();
    const level = this.#levelOf(init);
    const route = this.#routeOf(init, scope);
    if (pipeline.checkLevel(route, RANK[level], scope) !== 'write') {
      const blockedBy = pipeline.settings.enabled === false ? 'enabled' : 'level';
      return { blockedBy, sources: [], listeners: [] };
    }
    const call = callOf(init);
    const context = pipeline.maker.contextOf(level, call, route, scope, NO_PROPERTIES);
    return pipeline.router.explain(route, captureEntry(call, context));
  }

  /**
   * Routes entries made elsewhere, keeping their time, ids and origin. Resolves once each is
   * written, acknowledged or spooled, and rejects otherwise.
   */
  ingest(entries: Iterable<LogEntry>): Promise<void> {
    return ingest(this.pipeline, entries, this.#closing !== undefined);
  }

  /**
   * Waits until what has been logged is written or acknowledged, or until the deadline.
   * @param timeoutMs Default: the `flushTimeout` option.
   */
  flush(timeoutMs: number = this.pipeline.flushTimeoutMs): Promise<FlushResult> {
    return this.pipeline.slots.settle('flush', timeoutMs);
  }

  /**
   * Flushes, and releases every handle. Files and the console still take later entries.
   * @param timeoutMs Default: the `flushTimeout` option.
   */
  close(timeoutMs: number = this.pipeline.flushTimeoutMs): Promise<FlushResult> {
    this.#optionsManager?.close();
    return (this.#closing ??= this.pipeline.close(timeoutMs));
  }

  /** Returns the counts of each listener's entries, by the listener's name. */
  stats(): Record<string, ListenerStats> {
    return this.pipeline.started ? this.pipeline.slots.stats() : {};
  }

  /** Returns what `sample` and `throttle` have left out since the writer started. */
  leftOut(): LeftOutCounts {
    return this.pipeline.volume.counts;
  }

  #levelOf({ level = 'info' }: Partial<EntryInit>): Level {
    const parsed = parseLevel(level);
    if (parsed) return parsed;
    const advice = `use one of ${LEVELS.join(', ')}`;
    this.pipeline.report(`"${String(level)}" is not a level, so info was used; ${advice}`);
    return 'info';
  }

  #routeOf({ categories }: Partial<EntryInit>, scope: Scope | undefined): Route {
    const names = typeof categories === 'string' ? [categories] : categories;
    if (!names?.length) return this.pipeline.route(this.loggerState, scope);
    const own = CategoryChain.EMPTY.prependAll(names);
    return this.pipeline.router.route(own, scope?.categories ?? CategoryChain.EMPTY);
  }
}

function callOf(init: Partial<EntryInit> | string): Call {
  if (typeof init === 'string') return callOf({ message: init });
  const { message = '', error, properties, priority, eventId, title } = init;
  const isText = typeof message === 'string';
  return {
    message: isText ? message : '',
    error: error ?? undefined,
    values: valuesOf(resolveLazy(properties) ?? undefined, isText ? undefined : message),
    details: { priority, eventId, title },
  };
}
