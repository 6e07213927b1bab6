import { CallerContext } from '../caller-context.js';
import { type Method, patchMethod } from '../patch-method.js';

const CALLER = Symbol('caller');

/** A request for a client, in the pool's private queue. */
interface Waiting {
  [CALLER]?: CallerContext;
}

interface Pool {
  readonly _pendingQueue?: readonly Waiting[];
}

/**
 * Makes a pool serve each request for a client in the scope that it came from. The pool records
 * nothing itself, since its queries all go through a client. Returns functions that undo this.
 */
export function patchPool(prototype: object): (() => void)[] {
  const undos = [
    patchMethod<Pool>(prototype, 'connect', (connect, pool, args) => {
      const caller = new CallerContext();
      if (typeof args[0] === 'function') args[0] = caller.wrap(args[0] as Method);
      const position = pool._pendingQueue?.length ?? 0;
      const result = connect.apply(pool, args);
      const waiting = pool._pendingQueue?.[position];
      if (waiting) waiting[CALLER] ??= caller;
      return result;
    }),
    // When the connection dies, this callback is called from the client's `error` event.
    patchMethod(prototype, 'query', (query, pool, args) => {
      const index = typeof args[1] === 'function' ? 1 : 2;
      if (typeof args[index] === 'function') {
        args[index] = new CallerContext().wrap(args[index] as Method);
      }
      return query.apply(pool, args);
    }),
  ];
  // Apps prepare a session with queries in `onConnect`, `verify` and the `connect` and `acquire`
  // events, which only these private methods surround. All other queries do without them.
  for (const [name, index] of Object.entries({ newClient: 0, _acquireClient: 1 })) {
    if (typeof Reflect.get(prototype, name) !== 'function') continue;
    undos.push(
      patchMethod(prototype, name, (serve, pool, args) => {
        const caller = (args[index] as Waiting | undefined)?.[CALLER];
        return caller ? caller.run(serve, pool, args) : serve.apply(pool, args);
      }),
    );
  }
  return undos;
}
