import type { EventEmitter } from 'node:events';
import type { HttpRequest } from '../../context/http-request.js';
import { type Level, RANK } from '../../core/entry/levels.js';
import { type Activity, currentScope, type Scope } from '../../core/scope/scope.js';
import type { Inbound } from '../../core/scope/span-bridge.js';
import { isClientError } from '../../tracing/failures.js';
import { Operation } from '../../tracing/operation.js';
import { headerText, parseTraceContext } from '../../tracing/trace-context.js';
import type { App } from '../app/live-apps.js';
import type { BodyReader } from './bodies/body-reader.js';
import type { BodyText } from './bodies/body-text.js';
import { pickHeaders } from './listed-headers.js';

/** The headers that a caller sent, by lower-case name. */
export type CallerHeaders = Readonly<Record<string, unknown>>;

/** What the closing entry says. */
interface ClosingEntry {
  /** Its first category, such as `Http`. */
  readonly category: string;
  readonly message: string;
  readonly spanName?: string;
  readonly properties: object;
  /** Default: chosen from the error, if there was one. */
  readonly level?: Level;
  /** Whether `requests.skip` matches it. */
  readonly skipped: boolean;
}

/** The bodies of an activity, where it has them. */
export interface Bodies {
  readonly request?: BodyText;
  readonly response?: BodyText;
}

/** Holds a thrown value. It is an object because `undefined` can be thrown too. */
interface Thrown {
  readonly error: unknown;
  /** Default: chosen from the error. */
  readonly level?: Level;
  /** The `ExecutionContext` of the handler that it came from, if that is known. */
  readonly execution?: unknown;
}

// A field, since a WeakMap entry for each request is expensive for the garbage collector.
const INBOUND = Symbol('inbound activity');
type ActivityWithInbound = Activity & { [INBOUND]?: InboundActivity };

const failedOutside = new WeakMap<object, InboundActivity>();

const REQUEST_ID = /^[ -~]{1,128}$/;

/** One request, message or socket event: an activity, and what its closing entry must say. */
export abstract class InboundActivity {
  readonly operation: Operation;
  /** Whether a handler, or one of its guards, was reached. */
  routed = false;
  /** If true, no closing entry is written, however the activity ends. */
  omitted = false;
  /** More properties for the closing entry alone. */
  details: object | undefined = undefined;
  /** The first error that nothing recovered from. */
  private failure: Thrown | undefined = undefined;
  /** Writes Nest's report of that error. A second report belongs to another throw. */
  private report: (() => void) | undefined = undefined;
  /** What a handler threw, as it was before the app's interceptors saw it. */
  private handlerError: Thrown | undefined = undefined;
  /** Whether a listener accepted the closing entry. */
  private isWritten = false;
  /** The categories from the `@LogCategory` of the handlers that were reached. */
  private categories: readonly string[] | undefined = undefined;
  private userId: unknown = undefined;
  /** The headers that `requests.headers` lists, as they arrived. */
  private readonly headers: object | undefined;
  /** `requests.bodies` as it was when the activity opened. */
  protected readonly bodyReader: BodyReader | undefined;

  constructor(
    readonly app: App,
    name: string,
    headers: CallerHeaders | undefined,
    inbound: Inbound,
  ) {
    const { trustHeaders, requestIdHeaders, headers: listed, bodies } = app.settings;
    this.headers = listed.length > 0 && headers ? pickHeaders(headers, listed) : undefined;
    this.bodyReader = bodies;
    const trusted = trustHeaders ? headers : undefined;
    this.operation = new Operation(app.writer.pipeline, name, {
      entryPoint: true,
      remote:
        trusted?.traceparent === undefined
          ? undefined
          : parseTraceContext(trusted.traceparent, trusted.tracestate),
      inbound,
      names: () => this.namesOnceKnown(),
      untrustedHeaders: trustHeaders ? undefined : headers,
    });
    (this.operation.activity as ActivityWithInbound)[INBOUND] = this;
    const requestId = trusted && requestIdIn(trusted, requestIdHeaders);
    if (requestId !== undefined) this.set({ requestId });
  }

  /** Returns the inbound activity of the calling code, whether it is open or closed. */
  static current(): InboundActivity | undefined {
    return InboundActivity.of(currentScope());
  }

  /** Returns the inbound activity that `scope` belongs to. */
  static of(scope: Scope | undefined): InboundActivity | undefined {
    const activity: ActivityWithInbound | undefined = scope?.activity;
    return activity?.[INBOUND];
  }

  get closed(): boolean {
    return this.operation.activity.ended;
  }

  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  /** Puts `properties` on every later entry of the activity. */
  set(properties: object): void {
    const { activity } = this.operation;
    activity.properties = this.app.writer.pipeline.maker.extend(activity.properties, properties);
  }

  /**
   * Runs the listeners of a request's stream in this activity. The events come from the connection,
   * which many requests share, so a listener would otherwise run in no activity, or in another's.
   */
  bindEvents(stream: EventEmitter): void {
    const { operation } = this;
    const emit = stream.emit.bind(stream);
    stream.emit = (event: string | symbol, ...args: unknown[]): boolean =>
      stream.listenerCount(event) === 0 && event !== 'error'
        ? emit(event, ...args)
        : operation.run(() => emit(event, ...args));
  }

  /** Sets `userId` from `request.user`, if the options ask for it and the app has not set one. */
  identifyUser(): void {
    const { userIdOf } = this.app.settings;
    if (userIdOf === undefined || this.userId !== undefined) return;
    const { activity } = this.operation;
    // On Fastify, middleware is given Node's own request.
    const request = activity.request as HttpRequest | undefined;
    try {
      const user = request?.user ?? request?.raw?.user;
      if (!user || activity.properties.keys.includes('userId')) return;
      this.userId = userIdOf(user) ?? null;
      if (this.userId !== null) this.set({ userId: this.userId });
    } catch (error) {
      this.userId = null;
      this.app.writer.pipeline.report('the userId option threw, so no userId was set', error);
    }
  }

  /**
   * Records that a handler was reached, and its categories. A GraphQL request has many handlers.
   */
  reachHandler(categories: readonly string[]): void {
    this.routed = true;
    if (categories.length === 0 || categories === this.categories) return;
    this.categories = this.categories
      ? [...new Set([...this.categories, ...categories])]
      : categories;
  }

  /** Keeps `error` for the closing entry, unless an earlier one is there. */
  fail(error: unknown, about?: Omit<Thrown, 'error'>): void {
    if (!this.closed) this.failure ??= { error, ...about };
  }

  /** Like `fail`, for an error that Nest will report from outside the activity. */
  failOutside(error: unknown): void {
    this.fail(error);
    if (typeof error === 'object' && error !== null) failedOutside.set(error, this);
  }

  /**
   * Records an error that the app may still recover from or replace. After retries, the last
   * counts.
   */
  recordHandlerError(error: unknown, execution?: unknown): void {
    if (this.failure === undefined) this.handlerError = { error, execution };
  }

  /**
   * Defers Nest's report of an error that is, or will be, in a closing entry. If no listener
   * accepts that entry, `report` is called then. Returns whether the caller should skip the report.
   */
  static holdReport(error: unknown, report: () => void): boolean {
    const candidates = [InboundActivity.current(), failedOutside.get(error as object)];
    const owner = candidates.find((each) => each?.failure && each.failure.error === error);
    if (owner === undefined || owner.report !== undefined) return false;
    owner.report = report;
    // With no socket, as on Lambda, a response finishes before Nest's filter gets to its report.
    return !owner.closed || owner.isWritten;
  }

  /** Returns the names that `sample.routes` is matched against, or `undefined` before they are known. */
  protected abstract namesOnceKnown(): readonly string[] | undefined;

  /** Whether it stays open on purpose, as an event stream does, and so is never slow. */
  protected abstract isLongLived(): boolean;

  protected abstract readBodies(): Bodies;

  /** Writes the closing entry, once. */
  protected close({
    category,
    message,
    spanName,
    properties,
    skipped,
    level: given,
  }: ClosingEntry): void {
    if (this.closed) return;
    this.identifyUser();
    const { operation, failure, details } = this;
    const { level: onSuccess, slowMs } = this.app.settings;
    const outcome = given ?? (failure && (failure.level ?? levelOfError(failure.error)));
    const usual = outcome ?? onSuccess;
    const slow = slowMs !== undefined && operation.elapsedMs >= slowMs && !this.isLongLived();
    const level = slow && RANK[usual] < RANK.warn ? 'warn' : usual;
    const hasBodies = this.bodyReader && (this.bodyReader.isAlways || outcome !== undefined);
    const shown = this.errorToShow(given !== undefined);
    const replacedBy = shown === failure ? undefined : failure?.error;
    const closing = {
      level,
      message,
      spanName,
      categories: this.categories ? [category, ...this.categories] : [category],
      properties:
        details || replacedBy || slow
          ? { ...properties, ...details, slow: slow || undefined, replacedBy }
          : properties,
      entryProperties: hasBodies || this.headers ? this.contentOf(hasBodies) : undefined,
      error: shown && (shown.error ?? String(shown.error)),
    };
    if (this.omitted || (skipped && level !== 'error')) operation.end(closing);
    else {
      if (slow) this.app.writer.pipeline.releaseHeld(operation.scope);
      this.isWritten = operation.stop(closing);
    }
    if (!this.isWritten && this.report) operation.run(this.report);
  }

  /** Returns a function, so that no body is parsed for an entry that is not written. */
  private contentOf(hasBodies: boolean | undefined): () => object {
    const { headers, bodyReader } = this;
    const { pipeline } = this.app.writer;
    return () => {
      if (!hasBodies || bodyReader === undefined) return { headers };
      try {
        const { request, response } = this.readBodies();
        return {
          headers,
          requestBody: bodyReader.logged(pipeline, 'requestBody', request),
          responseBody: bodyReader.logged(pipeline, 'responseBody', response),
        };
      } catch (error) {
        pipeline.report('a body could not be read, and was left out', error);
        return { headers };
      }
    };
  }

  /**
   * Prefers the handler's own error, unless an interceptor recovered from it or made it a `cause`.
   */
  private errorToShow(hasErrorStatus: boolean): Thrown | undefined {
    const { failure, handlerError } = this;
    if (failure === undefined) return hasErrorStatus ? handlerError : undefined;
    if (handlerError === undefined || handlerError.execution !== failure.execution) return failure;
    const cause = (failure.error as { cause?: unknown } | undefined)?.cause;
    return [failure.error, cause].includes(handlerError.error) ? failure : handlerError;
  }
}

/** `RpcException` and `WsException` have `getError`. Like a 4xx, they are intentional responses. */
function levelOfError(error: unknown): Level {
  const isIntentional =
    typeof (error as { getError?: unknown } | undefined)?.getError === 'function';
  return isIntentional || isClientError(error) ? 'warn' : 'error';
}

function requestIdIn(headers: CallerHeaders, names: readonly string[]): string | undefined {
  for (const name of names) {
    if (headers[name] === undefined) continue;
    const text = headerText(headers[name]);
    if (text !== undefined && REQUEST_ID.test(text)) return text;
  }
  return undefined;
}
