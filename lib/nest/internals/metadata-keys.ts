/**
 * The keys under which Nest's packages mark classes and methods. None is exported from a package's
 * root, and most of the packages are optional. check-metadata-keys.ts compares them at boot.
 */
export const METADATA_KEYS = {
  parameterTypes: 'design:paramtypes',
  injectedParameters: 'self:paramtypes',
  injectedProperties: 'self:properties_metadata',
  controller: 'path',
  route: 'method',
  routeArguments: '__routeArguments__',
  filters: '__exceptionFilters__',
  interceptors: '__interceptors__',
  messageHandler: 'microservices:handler_type',
  gateway: 'websockets:is_gateway',
  socketHandler: 'websockets:message_mapping',
  entryProvider: '__entryProvider__',
  resolver: 'graphql:resolver_type',
  apolloPlugin: 'graphql:plugin',
  scheduled: 'SCHEDULER_TYPE',
  processor: 'bullmq:processor_metadata',
  eventListener: 'EVENT_LISTENER_METADATA',
} as const;

/** `PatternHandler.EVENT` */
const EVENT_HANDLER = 2;

/** Whether the method has `@MessagePattern` or `@EventPattern`. */
export function isMessageHandler(method: object): boolean {
  return Reflect.hasMetadata(METADATA_KEYS.messageHandler, method);
}

/** Whether the method has `@EventPattern`. */
export function isEventHandler(method: object): boolean {
  return Reflect.getMetadata(METADATA_KEYS.messageHandler, method) === EVENT_HANDLER;
}

/** Whether the class has BullMQ's `@Processor`. */
export function isProcessor(type: object): boolean {
  return Reflect.hasMetadata(METADATA_KEYS.processor, type);
}

/** Whether the method has `@Cron`, `@Interval` or `@Timeout`. */
export function isScheduled(method: unknown): boolean {
  return typeof method === 'function' && Reflect.hasMetadata(METADATA_KEYS.scheduled, method);
}

/** Whether the method has `@OnEvent`. */
export function isEventListener(method: unknown): boolean {
  return typeof method === 'function' && Reflect.hasMetadata(METADATA_KEYS.eventListener, method);
}

/** A handler's parameters that have a decorator, each with that decorator's argument. */
export function decoratedParameters(
  type: object,
  key: string | symbol,
): { index: number; data?: unknown }[] {
  return Object.values(
    (Reflect.getMetadata(METADATA_KEYS.routeArguments, type, key) ?? {}) as object,
  ) as never;
}
