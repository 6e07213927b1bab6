import type { Instrument } from '../../core/process/instruments.js';
import { LoggingOptionsError } from '../../schema/options-error.js';
import { callFields, type CallOptions, type CallSettings, checkOptions } from '../call-options.js';
import { hookFor } from '../shared-hook.js';
import { patchClient } from './pg-client.js';
import { patchPool } from './pg-pool.js';

/** The `pg` module, from `import pg`, `import * as pg` or `require`. */
export interface PgModule {
  readonly Client: abstract new (...args: never[]) => { query: unknown };
  readonly Pool: abstract new (...args: never[]) => { connect: unknown };
}

/** Two imports of one copy of pg are different objects, but have the same classes. */
const clientHookOf = hookFor<PgModule['Client'], CallSettings>((Client, findRecorder) =>
  patchClient(ownerOf(Client, 'query') as { query: unknown }, findRecorder),
);

/** A pool has a hook of its own, since several copies of pg may share one pg-pool. */
const poolHookOf = hookFor<object, CallSettings>((prototype) => {
  const undos = patchPool(prototype);
  return () => undos.forEach((undo) => undo());
});

/**
 * Logs each query of `pg`, and so of the ORMs that use it, with the category `Sql`. The entry has
 * the statement without its values, the number of rows and the duration. By default it is at
 * `info`, and no query counts as slow.
 *
 * @example
 * import pg from 'pg';
 *
 * LoggingModule.forRoot({ instruments: [pgQueries(pg, { slow: '200ms' })] });
 */
export function pgQueries(pg: PgModule, options?: CallOptions): Instrument {
  const { Client, Pool } = checkModule(pg);
  const settings = checkOptions('pgQueries', callFields(), options);
  const parts = [clientHookOf(Client), poolHookOf(ownerOf(Pool, 'connect') as object)].map((hook) =>
    hook.instrument('pgQueries', settings),
  );
  return {
    name: 'pgQueries',
    install(pipeline) {
      const undos = parts.map((part) => part.install(pipeline));
      return () => undos.forEach((undo) => undo());
    },
  };
}

/** With a pg that is only CommonJS, `import * as pg` has the classes only under `default`. */
function checkModule(input: unknown): PgModule {
  for (const candidate of [input, (input as { default?: unknown } | undefined)?.default]) {
    const { Client, Pool } = Object(candidate) as Partial<PgModule>;
    const isPg = ownerOf(Client, 'query') && ownerOf(Pool, 'connect') && ownerOf(Pool, 'query');
    if (isPg) return candidate as PgModule;
  }
  const message = `the first argument is ${describe(input)}, not the pg module; pass the pg of "import pg from 'pg'"`;
  throw new LoggingOptionsError([{ path: ['pgQueries'], message }]);
}

/** It shows no value, since a connection string has a password in it. */
function describe(input: unknown): string {
  if (input === undefined || input === null) return String(input);
  if (typeof input !== 'object') return `a ${typeof input}`;
  if ('query' in input) return 'a pool or a client';
  return 'then' in input ? 'a promise' : 'an object without its Client and Pool';
}

/** Returns the prototype that has a class's method. `pg.Pool` inherits all of its methods. */
function ownerOf(type: unknown, method: string): object | undefined {
  let owner = typeof type === 'function' ? (type.prototype as object | null | undefined) : null;
  while (owner && !Object.hasOwn(owner, method)) owner = Reflect.getPrototypeOf(owner);
  return owner && typeof Reflect.get(owner, method) === 'function' ? owner : undefined;
}
