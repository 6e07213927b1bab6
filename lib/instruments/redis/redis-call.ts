import { isError } from '../../core/capture/errors.js';
import { currentScope } from '../../core/scope/scope.js';
import { DriverCall } from '../driver-call.js';
import type { CallEnd, CallStart } from '../traced-call.js';
import type { CommandText, RedisStatements } from './redis-statement.js';

/** A command or a pipeline. ioredis ends both by calling one of these. */
export interface Settling {
  resolve: (value: unknown) => unknown;
  reject: (error: unknown) => unknown;
}

/** The commands that have failed in each pipeline of a cluster. */
const failures = new WeakMap<Settling, Map<RedisCall, unknown>>();

/** One command of ioredis, however often it is queued, sent or redirected. */
export class RedisCall extends DriverCall {
  /** Whether it has reached a client. Until then it is in a pipeline that may never run. */
  isSent = false;
  private statement = '';
  /** Whether it waits outside any activity, as a queue's worker does. */
  private isIdleWait = false;

  constructor(
    private readonly command: CommandText & Settling,
    private readonly statements: RedisStatements,
    private readonly keyPrefix: unknown,
    private readonly hasOtherSpan: boolean,
  ) {
    super();
  }

  /**
   * Ends this call when the command is settled. A cluster may run a whole pipeline again after a
   * redirection, so a failure in `clusterPipeline` counts only once that has ended.
   */
  watch(clusterPipeline?: Settling): void {
    beforeSettling(
      this.command,
      (reply) => this.end(reply),
      (error) => {
        if (clusterPipeline) failuresOf(clusterPipeline).set(this, error);
        else this.end(undefined, { error });
      },
    );
  }

  protected describeStart(): CallStart {
    const { command, statements, hasOtherSpan } = this;
    const statement = (this.statement = statements.read(command, this.keyPrefix));
    const isBlocking = statements.isBlocking(command);
    this.isIdleWait = isBlocking && currentScope()?.activity === undefined;
    return { kind: 'redis', name: statement, statement, isBlocking, hasOtherSpan };
  }

  protected describeEnd(reply: unknown, failure: CallEnd['failure']): CallEnd {
    const { statement } = this;
    // Disconnecting is the only way to stop such a wait, so every shutdown would log a warning.
    if (failure && !(this.isIdleWait && isDisconnect(failure.error))) {
      // Redis quotes a name that it does not know, which may be a whole line by mistake.
      const { name, args } = this.command;
      const error = this.withoutSent(failure.error, statement === '?' ? [name, args] : args);
      return { properties: { statement }, failure: { error } };
    }
    if (!Array.isArray(reply)) return { properties: { statement } };
    // A command that fails inside a transaction has its error in the reply to EXEC.
    const failed = statement === 'EXEC' ? reply.find(isError) : undefined;
    const properties = { statement, rows: countRows(statement, reply) };
    return { properties, failure: failed && { error: kindOf(failed) } };
  }
}

/** Watches without a handler on the promise, which would hide a rejection that the app ignores. */
function beforeSettling(
  target: Settling,
  onValue: (value: unknown) => void,
  onError: (error: unknown) => void,
): void {
  const { resolve, reject } = target;
  target.resolve = (value) => {
    onValue(value);
    return resolve.call(target, value);
  };
  target.reject = (error) => {
    onError(error);
    return reject.call(target, error);
  };
}

function failuresOf(pipeline: Settling): Map<RedisCall, unknown> {
  const known = failures.get(pipeline);
  if (known) return known;
  const errors = new Map<RedisCall, unknown>();
  const endAll = (): void => errors.forEach((error, call) => call.end(undefined, { error }));
  failures.set(pipeline, errors);
  beforeSettling(pipeline, endAll, endAll);
  return errors;
}

function isDisconnect(error: unknown): boolean {
  return isError(error) && error.message === 'Connection is closed.';
}

/** EXEC does not know the values that such an error may quote. Its first word is Redis's code. */
function kindOf({ name, message }: Error): object {
  const code = /^[A-Z]+\b/.exec(message)?.[0] ?? 'ERR';
  return { name, message: `${code} in a command of the transaction` };
}

/** A scan replies with a cursor and a list. HGETALL's list becomes an object for the caller. */
function countRows(statement: string, reply: readonly unknown[]): number | undefined {
  if (statement.startsWith('HGETALL')) return undefined;
  const list = /^[HSZ]?SCAN\b/.test(statement) ? reply[1] : reply;
  return Array.isArray(list) ? list.length : undefined;
}
