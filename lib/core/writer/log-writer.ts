import type { OptionsInForce } from '../../config/options/logging-options.js';
import { type Call, resolveLazy, valuesOf } from '../capture/call.js';
import { captureEntry } from '../capture/capture-call.js';
import { NO_PROPERTIES } from '../capture/property-set.js';
import type { EntryInit, LogEntry } from '../entry/entry.js';
import { type Level, LEVELS, parseLevel, RANK } from '../entry/levels.js';
import { CategoryChain } from '../routing/category-chain.js';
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
  /** The run-time change of one setting, if it has one. It is the same object until that is set again. */
  changeAt(path: readonly string[]): unknown;
  /** Puts back what `changeAt` gave. With nothing, the layers below decide the setting again. */
  restore(path: readonly string[], change: unknown): void;
  /** Stops watching the config file. */
  close(): void;
}

const MOST_LOGGERS = 10_000;

/** The hub of an app's logging: it checks, routes and accounts for every entry. */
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
  adopt(optionsManager: OptionsManager): void {
    this.#optionsManager = optionsManager;
  }

  /** @internal */
  get optionsManager(): OptionsManager {
    return this.#optionsManagerOrThrow();
  }

  /** The options in force, with every layer applied. Change them through `configure`. */
  get options(): Readonly<OptionsInForce> {
    return this.#optionsManagerOrThrow().options;
  }

  /** Edits a copy of the options and swaps it in whole, or throws and changes nothing. */
  configure(edit: (options: OptionsInForce) => void): void {
    if (this.#closing) throw new Error('The writer is closed, so its options cannot change');
    this.#optionsManagerOrThrow().configure(edit);
  }

  /** The `Log` of that name: the same one each time. */
  getLogger(name: string): Log {
    let log = this.#loggers.get(name);
    if (log === undefined) {
      log = new Log(this.pipeline, name);
      // Names made from data must not grow the heap for ever; those past the bound are not kept.
      if (this.#loggers.size < MOST_LOGGERS) this.#loggers.set(name, log);
    }
    return log;
  }

  /** The object behind a named listener: a `MemoryListener`, a `LogStore`, or your own instance. */
  listener<Instance = unknown>(name: string): Instance | undefined {
    const { open } = this.pipeline.slots;
    const key = [...open.keys()].find((each) => each.toLowerCase() === name.toLowerCase());
    return open.get(key ?? name)?.sink.listener as Instance | undefined;
  }

  /** The full form of a logging call. */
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

  /** Whether such an entry would reach a listener, here and now. */
  shouldLog(init: Partial<EntryInit>): boolean {
    return this.explain(init).blockedBy === undefined;
  }

  /** Where such an entry would go, or what would stop it. Nothing is written. */
  explain(init: Partial<EntryInit>): Explanation {
    const { pipeline } = this;
    const scope = currentScope();
    const level = this.#levelOf(init);
    const route = this.#routeOf(init, scope);
    if (pipeline.verdict(route, RANK[level], scope) !== 'write') {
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

  /** Waits until what has been logged is written or acknowledged, or until the deadline. */
  flush(timeoutMs: number = this.pipeline.flushTimeoutMs): Promise<FlushResult> {
    return this.pipeline.slots.settle('flush', timeoutMs);
  }

  /** Flushes, and lets go of every handle. Files and the console still take later entries. */
  close(timeoutMs: number = this.pipeline.flushTimeoutMs): Promise<FlushResult> {
    this.#optionsManager?.close();
    return (this.#closing ??= this.pipeline.close(timeoutMs));
  }

  /** What became of each listener's entries. */
  stats(): Record<string, ListenerStats> {
    return this.pipeline.started ? this.pipeline.slots.stats() : {};
  }

  #optionsManagerOrThrow(): OptionsManager {
    if (this.#optionsManager) return this.#optionsManager;
    throw new Error('The logging options have not resolved yet; use them from onModuleInit on');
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
    if (!names?.length) return this.pipeline.route(this.state, scope);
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
