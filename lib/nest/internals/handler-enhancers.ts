// Some work cannot be done by a global filter or interceptor. So before Nest binds a handler, ours
// are added to the metadata of the handler and its class, as `@UseFilters` and `@UseInterceptors`
// would add them. Guards are never changed. check-metadata-keys.ts checks the keys at boot.
import { Catch, type ExceptionFilter, type NestInterceptor } from '@nestjs/common';
import { tap } from 'rxjs';
import type { ClassEdits } from '../app/class-edits.js';
import { metadataOf } from '../decorators/decorator-metadata.js';
import { methodsOf } from '../decorators/methods.js';
import { InboundActivity } from '../entry-points/inbound-activity.js';
import { LoggingInterceptor } from '../logging.interceptor.js';
import { METADATA_KEYS } from './metadata-keys.js';

/** A way in which Nest calls handlers. */
export type HandlerKind = 'route' | 'resolver' | 'messageHandler' | 'socketHandler';

/** The class metadata that each kind of handler is found under. */
const CLASS_KEYS = {
  route: 'controller',
  resolver: 'entryProvider',
  messageHandler: 'controller',
  socketHandler: 'gateway',
} as const;

const ROOT_FIELDS: readonly unknown[] = ['Query', 'Mutation', 'Subscription'];

/** For hybrid apps, and for gateways on Nest 11, which get no global interceptor. */
const firstInterceptor = new LoggingInterceptor();

/** Records a handler's error before the app's own interceptors can change it. */
const lastInterceptor: NestInterceptor = {
  intercept(execution, next) {
    const inbound = InboundActivity.current();
    return next
      .handle()
      .pipe(tap({ error: (error: unknown) => inbound?.recordHandlerError(error, execution) }));
  },
};

/** Returns the prototypes whose class may have handlers of this kind. */
export function prototypesFor(kind: HandlerKind, prototypes: Iterable<object>): object[] {
  return [...prototypes].filter(
    ({ constructor }) =>
      typeof constructor === 'function' &&
      Reflect.hasMetadata(METADATA_KEYS[CLASS_KEYS[kind]], constructor),
  );
}

/** Adds our filter and interceptors to a class's handlers of one kind, and returns their number. */
export function enhanceHandlers(
  edits: ClassEdits,
  prototype: object,
  kind: HandlerKind,
  hasGlobalInterceptors: boolean,
): number {
  const handlers = [...methodsOf(prototype)].filter(([, method]) => {
    const type: unknown = Reflect.getMetadata(METADATA_KEYS[kind], method);
    return kind === 'resolver' ? ROOT_FIELDS.includes(type) : type !== undefined;
  });
  const add = (target: object, listKey: string, end: 'first' | 'last', enhancer: object): void =>
    edits.add(target, `${end} of ${listKey}`, () => addTo(target, listKey, end, enhancer));

  const type = prototype.constructor;
  for (const [key, handler] of handlers) {
    // A method's last filter is the first that Nest asks.
    add(
      handler,
      METADATA_KEYS.filters,
      'last',
      errorWatcher(metadataOf(prototype, key).categories),
    );
    const isIntercepted = [handler, type].some((each) =>
      listOf(each, METADATA_KEYS.interceptors).some((one) => one !== firstInterceptor),
    );
    if (isIntercepted || hasGlobalInterceptors) {
      add(handler, METADATA_KEYS.interceptors, 'last', lastInterceptor);
    }
  }
  if (handlers.length > 0 && (kind === 'messageHandler' || kind === 'socketHandler')) {
    add(type, METADATA_KEYS.interceptors, 'first', firstInterceptor);
  }
  return handlers.length;
}

function listOf(target: object, listKey: string): object[] {
  return (Reflect.getMetadata(listKey, target) as object[] | undefined) ?? [];
}

function addTo(
  target: object,
  listKey: string,
  end: 'first' | 'last',
  enhancer: object,
): () => void {
  const hasOwnList = Reflect.hasOwnMetadata(listKey, target);
  const list = listOf(target, listKey);
  Reflect.defineMetadata(
    listKey,
    end === 'first' ? [enhancer, ...list] : [...list, enhancer],
    target,
  );
  return () => {
    const rest = listOf(target, listKey).filter((each) => each !== enhancer);
    if (hasOwnList) Reflect.defineMetadata(listKey, rest, target);
    else Reflect.deleteMetadata(listKey, target);
  };
}

/**
 * Returns an exception filter that catches nothing. No interceptor sees what middleware or a guard
 * throws, and a filter that caught the error would hide it from the app's own filters.
 *
 * Nest picks a filter by testing whether the error is an `instanceof` each filter's type. This
 * filter's type records the error and returns false. If Nest stopped doing that, closing entries
 * would still have the errors that the interceptor sees, and Nest would report the others.
 *
 * `categories` are those of the handler that the filter is put on. A global filter has none.
 */
export function errorWatcher(categories?: readonly string[]): ExceptionFilter {
  class Nothing {
    static [Symbol.hasInstance](error: unknown): boolean {
      const inbound = InboundActivity.current();
      inbound?.fail(error);
      if (categories) inbound?.reachHandler(categories);
      return false;
    }
  }
  @Catch(Nothing)
  class ErrorWatcher implements ExceptionFilter {
    catch(error: unknown): never {
      throw error;
    }
  }
  return new ErrorWatcher();
}
