// This patches ioredis, although recent versions publish on a diagnostics channel. A subscriber
// makes ioredis handle a rejection that the app ignores. The channel also sees a command only when
// it is written, which for a queued one is in the context of the socket or of another request.
import type { Instrument } from '../../core/process/instruments.js';
import { currentScope, runInScope } from '../../core/scope/scope.js';
import { LoggingOptionsError } from '../../schema/options-error.js';
import { callFields, type CallOptions, type CallSettings, checkOptions } from '../call-options.js';
import { keepCallerContext, withCallerContext } from '../caller-context.js';
import { otherSpanCheck } from '../driver-call.js';
import { type Method, patchMethod } from '../patch-method.js';
import { type FindRecorder, hookFor } from '../shared-hook.js';
import { RedisCall, type Settling } from './redis-call.js';
import { type CommandClass, type CommandText, RedisStatements } from './redis-statement.js';

/** The class `Redis` of ioredis, or the module as a default or a namespace import. */
export type RedisModule =
  | { readonly prototype: { sendCommand(command: never): unknown } }
  | { readonly Command: unknown; readonly Cluster: unknown };

/** The class `Redis` is also the module, and has its other exports. */
interface Ioredis {
  readonly prototype: object;
  readonly Cluster: { readonly prototype: object };
  readonly Pipeline: { readonly prototype: object };
  readonly Command: CommandClass;
}

interface Client {
  readonly status?: string;
  readonly options?: { readonly keyPrefix?: unknown };
}

interface Pipeline extends Client, Settling {
  readonly isCluster?: boolean;
}

const CALL = Symbol('call');

interface Command extends CommandText, Settling {
  [CALL]?: RedisCall;
}

/** What ioredis sends to set up a connection. It expects some of these to fail on older servers. */
const HANDSHAKE = new Set(['auth', 'client', 'hello', 'himport', 'info', 'readonly', 'select']);

const hookOf = hookFor(patchDriver);

/**
 * Logs each command of ioredis as a scope with the category `Redis`. The entry has the command and
 * the first word of its key, as in `GET user:?`, and never a value.
 *
 * @example
 * import { Redis } from 'ioredis';
 *
 * LoggingModule.forRoot({ instruments: [redisCommands(Redis, { slow: '50ms' })] });
 */
export function redisCommands(Redis: RedisModule, options?: CallOptions): Instrument {
  const settings = checkOptions('redisCommands', callFields(), options);
  return hookOf(ioredisOf(Redis)).instrument('redisCommands', settings);
}

function ioredisOf(module: unknown): Ioredis {
  const Redis = Object((Object(module) as { default?: unknown }).default) as Partial<Ioredis>;
  const classes = [Redis, Redis.Cluster, Redis.Pipeline];
  if (Redis.Command && classes.every((each) => 'sendCommand' in Object(each?.prototype))) {
    return Redis as Ioredis;
  }
  const message = `needs the class Redis of ioredis 5 or later, as in: import { Redis } from 'ioredis'`;
  throw new LoggingOptionsError([{ path: ['redisCommands'], message }]);
}

function patchDriver(Redis: Ioredis, findRecorder: FindRecorder<CallSettings>): () => void {
  const statements = new RedisStatements(Redis.Command);
  const hasOtherSpan = otherSpanCheck(Redis.prototype, 'sendCommand');
  const newCall = (command: Command, { options }: Client): RedisCall =>
    new RedisCall(command, statements, options?.keyPrefix, hasOtherSpan());

  /** A command comes here again from the offline queue, after a reconnect, and from a cluster. */
  function send(original: Method<Client>, client: Client, args: unknown[]): unknown {
    const command = args[0];
    if (!isCommand(command)) return original.apply(client, args);
    let call = command[CALL];
    if (call === undefined) {
      call = command[CALL] = newCall(command, client);
      call.watch();
      if (!isOpeningOrClosing(command, client)) call.start(findRecorder);
    } else if (!call.isSent) {
      call.run(() => call?.start(findRecorder), undefined, []);
    }
    call.isSent = true;
    return call.send(original, client, args);
  }

  /** With auto-pipelining, one pipeline has the commands of many requests. */
  function queue(original: Method<Pipeline>, pipeline: Pipeline, args: unknown[]): unknown {
    const command = args[0];
    if (isCommand(command)) {
      command[CALL] ??= newCall(command, pipeline);
      command[CALL].watch(pipeline.isCluster ? pipeline : undefined);
    }
    return original.apply(pipeline, args);
  }

  const undos = [
    ...[Redis, Redis.Cluster].flatMap(({ prototype }) => [
      patchMethod(prototype, 'sendCommand', send),
      patchMethod(prototype, 'connect', runOutsideScope),
    ]),
    patchMethod(Redis.Pipeline.prototype, 'sendCommand', queue),
    patchMethod(Redis.Cluster.prototype, 'refreshSlotsCache', runOutsideScope),
    keepCallerContext(Redis.Cluster.prototype, 'delayUntilReady'),
  ];
  return () => undos.forEach((undo) => undo());
}

function isCommand(value: unknown): value is Command {
  return typeof (value as Partial<Command> | undefined)?.resolve === 'function';
}

/** These are not traced. BullMQ, for one, sends QUIT on a connection that it has closed. */
function isOpeningOrClosing({ name }: Command, { status }: Client): boolean {
  if (name === 'quit') return true;
  return status === 'connect' && HANDSHAKE.has(name) && currentScope() === undefined;
}

/**
 * A connection outlives the request that opens it. Its handshakes, a cluster's upkeep and the handlers
 * of its events must not belong to that request. A listener's connection stays the listener's.
 */
function runOutsideScope(original: Method, client: unknown, args: unknown[]): unknown {
  const scope = currentScope();
  if (scope === undefined || scope.inListener) return original.apply(client, args);
  const bound = withCallerContext(args);
  return runInScope(undefined, () => original.apply(client, bound));
}
