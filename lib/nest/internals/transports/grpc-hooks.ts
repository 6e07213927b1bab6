// The processing hooks do not work for a gRPC stream: they get a copy of the call, whose events
// then fire outside the activity, and they end before the response does. So the server's
// `createServiceMethod`, which makes the function that grpc-js calls, is wrapped on the instance.
import { errorMonitor, type EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers';
import type { Level } from '../../../core/entry/levels.js';
import type { App } from '../../app/live-apps.js';
import { openNamedMessage } from '../../entry-points/microservices.js';
import { reportMissing } from '../report-missing.js';

type Call = EventEmitter & { readonly metadata?: unknown; readonly request?: unknown };
type Callback = (error: unknown, ...rest: unknown[]) => unknown;
/** A call whose response is a stream has no callback. */
type ServiceMethod = (call: Call, callback?: Callback) => unknown;

interface Definition {
  readonly path?: string;
  readonly requestStream?: boolean;
  readonly responseStream?: boolean;
}

interface GrpcServer {
  createServiceMethod?: (
    handler: { readonly name: string },
    definition: Definition,
    ...rest: unknown[]
  ) => ServiceMethod;
}

const STATUS = { ok: 0, cancelled: 1, unknown: 2 };
/** Unknown, deadline exceeded, unimplemented, internal, unavailable and data loss. */
const SERVER_ERRORS = [2, 4, 12, 13, 14, 15];

/** Makes each gRPC call an activity, from its guards to its status. Returns whether it could. */
export function hookGrpcCalls(app: App, server: object): boolean {
  const grpc = server as GrpcServer;
  const create = grpc.createServiceMethod?.bind(grpc);
  if (create === undefined) {
    reportMissing(app, {
      missing: 'the gRPC server has no createServiceMethod',
      effect: "a stream's entries may have no activity id, and its closing entry may come early",
      update: '@nestjs/microservices',
    });
    return false;
  }
  grpc.createServiceMethod = (handler, definition, ...rest) => {
    return traced(app, definition, handler.name, create(handler, definition, ...rest));
  };
  return true;
}

function traced(
  app: App,
  definition: Definition,
  methodName: string,
  method: ServiceMethod,
): ServiceMethod {
  const pattern = definition.path?.slice(1) ?? methodName;
  return (call, callback) => {
    const activity = openNamedMessage(app, 'grpc', pattern, call.metadata);
    // A call with a stream of responses still has one request, which is kept.
    activity.keepPayload(call.request);
    activity.isStream = definition.requestStream === true || definition.responseStream === true;
    const end = (grpcStatus: number, level?: Level, aborted?: true): void => {
      if (activity.details !== undefined) return;
      activity.details = { grpcStatus, aborted };
      // End on the next turn, so that what the handler logs just after responding comes first.
      setImmediate(() => activity.end(level, methodName));
    };
    const fail = (error: unknown): void => {
      const { code } = (error ?? {}) as { code?: unknown };
      const status = Number.isInteger(code) ? (code as number) : STATUS.unknown;
      // A thrown error is already recorded. One that is passed to grpc-js gets its level from its
      // status.
      activity.fail(error, { level: SERVER_ERRORS.includes(status) ? 'error' : 'warn' });
      end(status);
    };

    activity.bindEvents(call);
    call.on(errorMonitor, fail);
    call.on('finish', () => end(STATUS.ok));
    call.on('cancelled', () =>
      end(STATUS.cancelled, activity.hasFailed ? undefined : 'warn', true),
    );
    const respond: Callback | undefined =
      callback &&
      ((error, ...rest): unknown => {
        if (error) fail(error);
        else end(STATUS.ok);
        return callback(error, ...rest);
      });
    return activity.operation.run(() => method(call, respond));
  };
}
