import {
  type CallHandler,
  type ExecutionContext,
  Inject,
  Injectable,
  type NestInterceptor,
  Optional,
} from '@nestjs/common';
import { finalize, isObservable, Observable, tap } from 'rxjs';
import { currentScope, innerScope, narrowScope, type Scope } from '../core/scope/scope.js';
import { LogWriter } from '../core/writer/log-writer.js';
import { pipelineOf } from '../core/writer/pipeline.js';
import { type App, appOf, liveApps } from './app/live-apps.js';
import { providersOf } from './decorators/call-plan.js';
import { type DecoratorMetadata, handlerMetadata } from './decorators/decorator-metadata.js';
import { runScoped } from './decorators/run-scoped.js';
import { isNestedField } from './entry-points/graphql.js';
import { isStaleActivity, openForHandler } from './entry-points/handler-activity.js';
import { InboundActivity } from './entry-points/inbound-activity.js';
import { NamedActivity } from './entry-points/named-activity.js';
import { isEventHandler } from './internals/metadata-keys.js';

/**
 * Opens a handler's scope after its guards have run, with its `@LogCategory`, its `@LogContext` and
 * the `userId`. If no hook has started an activity, it starts one and writes the closing entry.
 *
 * `LoggingModule` registers it as the first global interceptor, so you do not have to. A second one
 * on the same handler does nothing.
 */
@Injectable()
export class LoggingInterceptor implements NestInterceptor {
  readonly #writer: LogWriter | undefined;

  /** Without `writer`, it uses the newest app that declares the handler's class. */
  constructor(@Optional() @Inject(LogWriter) writer?: LogWriter) {
    this.#writer = writer;
  }

  intercept(execution: ExecutionContext, next: CallHandler): Observable<unknown> {
    const scope = currentScope();
    if (scope?.execution === execution || isNestedField(execution)) return next.handle();
    const metadata = handlerMetadata(execution.getClass(), execution.getHandler());
    if (scope?.activity && !isStaleActivity(scope.activity, execution))
      return handleInScope(scope, metadata, execution, next);

    // A method with `@Trace({ traceparent })` starts the activity itself.
    const app = metadata.trace?.traceparent ? undefined : this.#appOf(execution);
    if (app === undefined) return next.handle();
    return new Observable((subscriber) => {
      const inbound = openForHandler(app, execution);
      const { operation } = inbound;
      // A request closes with its response, which is sent after the interceptors.
      const close = (): void => (inbound instanceof NamedActivity ? inbound.end() : undefined);
      return operation.run(() =>
        handleInScope(operation.scope, metadata, execution, next)
          .pipe(tap({ error: (error: unknown) => inbound.failOutside(error) }), finalize(close))
          .subscribe(subscriber),
      );
    });
  }

  #appOf(execution: ExecutionContext): App | undefined {
    const own = this.#writer && appOf(this.#writer.pipeline);
    return own ?? liveApps().findLast((app) => app.declares(execution.getClass()));
  }
}

function handleInScope(
  scope: Scope,
  metadata: DecoratorMetadata,
  execution: ExecutionContext,
  next: CallHandler,
): Observable<unknown> {
  const { categories } = metadata;
  const additions = { categories, providers: providersOf(metadata, pipelineOf(scope)), execution };
  const inbound = InboundActivity.of(scope);
  inbound?.reachHandler(categories);
  inbound?.identifyUser();
  // A server's hooks are not given the payload.
  if (inbound instanceof NamedActivity && execution.getType() === 'rpc') {
    inbound.keepPayload(execution.getArgByIndex(0));
  }

  let results: Observable<unknown>;
  if (inbound && isOnlyHandler(scope, execution)) {
    // Exception filters and the closing entry run outside an interceptor, but belong in its scope.
    narrowScope(scope, additions);
    results = next.handle();
  } else {
    results = runScoped(innerScope(scope.owner, scope, additions), () => next.handle());
  }
  return watchErrors(results, (error) => inbound?.fail(error, { execution }));
}

/**
 * Passes on a handler's results, and calls `failed` with its error. When there is any interceptor,
 * Nest 11 treats an Observable from another copy of rxjs as a plain value, so such a value is
 * subscribed to here.
 */
function watchErrors(
  results: Observable<unknown>,
  failed: (error: unknown) => void,
): Observable<unknown> {
  return new Observable((subscriber) => {
    let isDelegated = false;
    return results.subscribe({
      next(value) {
        if (!isObservable(value)) return subscriber.next(value);
        isDelegated = true;
        watchErrors(value, failed).subscribe(subscriber);
      },
      error(error: unknown) {
        failed(error);
        subscriber.error(error);
      },
      complete: () => (isDelegated ? undefined : subscriber.complete()),
    });
  });
}

/**
 * Whether the handler has its activity to itself. The root fields of a GraphQL request share one
 * activity, and so do the handlers of one event.
 */
function isOnlyHandler(scope: Scope, execution: ExecutionContext): boolean {
  if (scope.execution !== undefined) return false;
  const type = execution.getType();
  if (type === 'rpc') return !isEventHandler(execution.getHandler());
  return type === 'http' || type === 'ws';
}
