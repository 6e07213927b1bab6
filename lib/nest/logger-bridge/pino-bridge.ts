import type { Call } from '../../core/capture/call.js';
import type { EntryMaker } from '../../core/capture/entry-maker.js';
import { type Level, parseThreshold, RANK } from '../../core/entry/levels.js';
import { CategoryChain } from '../../core/routing/category-chain.js';
import type { Route } from '../../core/routing/router.js';
import { currentScope, type Scope } from '../../core/scope/scope.js';
import { type Pipeline, pipelineOf } from '../../core/writer/pipeline.js';
import { appOf, liveApps } from '../app/live-apps.js';
import { activityOf } from '../entry-points/http.js';
import { keepEarlyEntry } from './early-entries.js';
import {
  type Fields,
  type PinoContext,
  readPinoCall,
  type Serializers,
  SERIALIZERS,
  withFields,
} from './pino-call.js';

/** A logger that Fastify takes as `loggerInstance`. Its methods take pino's arguments. */
export interface FastifyLogger {
  /**
   * The lowest level that is written, by pino's name. Setting it gives this logger and its children
   * a level of their own. Default: the writer's current level for the category `Fastify`.
   */
  level: string;
  /** Logs at `verbose`. */
  trace(first: unknown, ...rest: unknown[]): void;
  debug(first: unknown, ...rest: unknown[]): void;
  info(first: unknown, ...rest: unknown[]): void;
  warn(first: unknown, ...rest: unknown[]): void;
  error(first: unknown, ...rest: unknown[]): void;
  fatal(first: unknown, ...rest: unknown[]): void;
  /** Logs nothing. */
  silent(first: unknown, ...rest: unknown[]): void;
  /** Returns a logger that adds `bindings` to its entries. */
  child(
    bindings: object,
    options?: { level?: string; serializers?: object; msgPrefix?: string },
  ): FastifyLogger;
}

const CATEGORY = CategoryChain.EMPTY.prepend('Fastify');
/** pino's name for each rank. */
const PINO_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent', 'silent'];

/** Returns the writer for a call in `scope`, if there is one yet. */
type FindPipeline = (scope: Scope | undefined) => Pipeline | undefined;

/** Creates the logger of one writer's pipeline, or else of the Nest app's. */
export function createPinoBridge(pipeline: Pipeline | undefined): FastifyLogger {
  const context = { bindings: {}, serializers: SERIALIZERS, prefix: '' };
  return new PinoBridge(pipeline ? (): Pipeline => pipeline : appPipeline(), context);
}

/** Finds an app as Nest's `Logger` does. When none is live, the last one takes late entries. */
function appPipeline(): FindPipeline {
  let last: Pipeline | undefined;
  return (scope) => {
    if (scope !== undefined && appOf(pipelineOf(scope))) return (last = pipelineOf(scope));
    return (last = liveApps().at(-1)?.writer.pipeline ?? last);
  };
}

class PinoBridge implements FastifyLogger {
  // The fields are private, so that logging a logger does not show a request or a writer.
  readonly #findPipeline: FindPipeline;
  #context: PinoContext;
  readonly #parent: PinoBridge | undefined;
  #ownRank: number | undefined;
  #ownRequest: object | undefined;

  constructor(findPipeline: FindPipeline, context: PinoContext, parent?: PinoBridge) {
    this.#findPipeline = findPipeline;
    this.#context = context;
    this.#parent = parent;
  }

  /** Fastify prefers these to its own. */
  get serializers(): Serializers {
    return this.#context.serializers;
  }

  get level(): string {
    const scope = this.#scope();
    const pipeline = this.#findPipeline(scope);
    const rank = this.#rank() ?? (pipeline ? routeOf(pipeline, scope).threshold : RANK.info);
    return PINO_LEVELS[rank] as string;
  }

  set level(name: string) {
    const threshold = name === 'silent' ? 'off' : parseThreshold(name);
    if (threshold !== undefined) this.#ownRank = RANK[threshold];
    else {
      const advice = `use one of ${[...new Set(PINO_LEVELS)].join(', ')}`;
      const pipeline = this.#findPipeline(currentScope());
      const problem = `"${String(name)}" is not a level of Fastify's logger; ${advice}`;
      // Fastify sets a route's level for each request, and a throw there would end the process.
      if (pipeline) pipeline.report(problem);
      else this.#write('error', [problem]);
    }
  }

  trace(...args: unknown[]): void {
    this.#write('verbose', args);
  }

  debug(...args: unknown[]): void {
    this.#write('debug', args);
  }

  info(...args: unknown[]): void {
    this.#write(this.#repeatsClosingEntry(args) ? 'debug' : 'info', args);
  }

  warn(...args: unknown[]): void {
    this.#write('warn', args);
  }

  error(...args: unknown[]): void {
    this.#write('error', args);
  }

  fatal(...args: unknown[]): void {
    this.#write('fatal', args);
  }

  silent(): void {}

  // Fastify's types do not have the next four, but its own logger does, and plugins call them.

  isLevelEnabled(name: string): boolean {
    return name !== 'silent' && PINO_LEVELS.indexOf(name) >= PINO_LEVELS.indexOf(this.level);
  }

  bindings(): Fields {
    return { ...this.#context.bindings };
  }

  setBindings(added: object): void {
    const { bindings, serializers } = this.#context;
    this.#context = { ...this.#context, bindings: withFields(bindings, added, serializers) };
  }

  flush(callback?: () => void): void {
    const pipeline = this.#findPipeline(this.#scope());
    const flushed = pipeline?.slots.settle('flush', pipeline.flushTimeoutMs);
    void Promise.resolve(flushed).then(() => callback?.());
  }

  child(bindings: object, options?: Parameters<FastifyLogger['child']>[1]): FastifyLogger {
    const context = this.#context;
    const serializers = withSerializers(context.serializers, options?.serializers);
    const child = new PinoBridge(
      this.#findPipeline,
      {
        bindings: withFields(context.bindings, bindings, serializers),
        serializers,
        prefix: context.prefix + (options?.msgPrefix ?? ''),
      },
      this,
    );
    if (options?.level) child.level = options.level;
    return child;
  }

  #rank(): number | undefined {
    return this.#ownRank ?? (this.#parent && this.#parent.#rank());
  }

  #request(): object | undefined {
    return this.#ownRequest ?? (this.#parent && this.#parent.#request());
  }

  /** A request's logger stays in its activity, also in a callback that runs in another or none. */
  #scope(): Scope | undefined {
    const current = currentScope();
    const request = this.#request();
    const own = request && activityOf(request)?.operation.scope;
    return own === undefined || own.activity === current?.activity || current?.inListener
      ? current
      : own;
  }

  /** Recognises Fastify's two entries for each request. The first tells whose logger this is. */
  #repeatsClosingEntry([fields, message]: unknown[]): boolean {
    if (message === 'request completed') {
      const isFastifys = memberOf(fields, 'responseTime') !== undefined;
      return isFastifys && activityOf(this.#request() ?? {}) !== undefined;
    }
    if (message !== 'incoming request') return false;
    const request = memberOf(fields, 'req');
    if (memberOf(request, 'log') !== this || this.#ownRequest !== undefined) return false;
    this.#ownRequest = request as object;
    // The activity is not open yet.
    const pipeline = this.#findPipeline(currentScope());
    return pipeline !== undefined && appOf(pipeline) !== undefined;
  }

  #write(level: Level, args: unknown[]): void {
    const rank = this.#rank();
    if (rank !== undefined && RANK[level] < rank) return;
    const scope = this.#scope();
    const pipeline = this.#findPipeline(scope);
    const read = ({ jsonOf }: EntryMaker): Call => readPinoCall(args, this.#context, jsonOf);
    if (pipeline === undefined) return keepEarlyEntry(level, CATEGORY, read);
    const isLevelForced = rank !== undefined && RANK[level] < RANK.info;
    pipeline.write(
      level,
      routeOf(pipeline, scope),
      scope,
      () => read(pipeline.maker),
      isLevelForced,
    );
  }
}

function memberOf(owner: unknown, key: string): unknown {
  try {
    return (owner as Fields | null | undefined)?.[key];
  } catch {
    return undefined;
  }
}

function routeOf(pipeline: Pipeline, scope: Scope | undefined): Route {
  return pipeline.router.route(CATEGORY, scope?.categories ?? CategoryChain.EMPTY);
}

function withSerializers(base: Serializers, added: object | undefined): Serializers {
  if (!added) return base;
  const all: Fields = { ...base };
  // A route inherits its plugin's serializers through the prototype.
  for (const key in added) all[key] = (added as Fields)[key];
  return all as Serializers;
}
