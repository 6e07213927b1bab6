import type { ExecutionContext } from '@nestjs/common';
import type { Activity } from '../../core/scope/scope.js';
import type { App } from '../app/live-apps.js';
import { isMessageHandler } from '../internals/metadata-keys.js';
import { openRootField } from './graphql.js';
import { openHandlersRequest } from './http.js';
import type { InboundActivity } from './inbound-activity.js';
import { NamedActivity } from './named-activity.js';
import { openMessage } from './microservices.js';
import { openSocketEvent } from './websockets.js';

/**
 * Whether a handler that another library calls is in `activity` only because its timer or its
 * connection was started there. Nest's own handlers stay in theirs when the client has left.
 */
export function isStaleActivity(activity: Activity, execution: ExecutionContext): boolean {
  if (!activity.ended || ['graphql', 'rpc', 'ws'].includes(execution.getType())) return false;
  return activity.request === undefined || activity.request !== execution.getArgByIndex(0);
}

/** Starts an activity from a handler's arguments, when no hook has started one. */
export function openForHandler(app: App, execution: ExecutionContext): InboundActivity {
  const type = execution.getType<string>();
  const args = execution.getArgs<unknown[]>();
  const name = `${execution.getClass().name}.${execution.getHandler().name}`;
  if (type === 'graphql') return openRootField(app, args[3]);
  if (type === 'rpc' && isMessageHandler(execution.getHandler())) {
    app.hooks.reportUnhookedMessage();
    return openMessage(app, undefined, args[1], undefined, name);
  }
  const [client, event] = [args[0], args.at(-1)];
  if (type === 'ws' && typeof client === 'object' && client !== null && typeof event === 'string') {
    return openSocketEvent(app, client, event);
  }
  // Libraries that bind handlers of their own often leave the type at its default, `http`.
  const request = type === 'http' ? openHandlersRequest(app, args[0], args[1]) : undefined;
  const properties = { type };
  return (
    request ??
    new NamedActivity(app, name, undefined, { kind: 'message', category: 'Handler', properties })
  );
}
