// By default Sequelize saves `console.log`, and calls it with each statement and its options. Those
// hold the bound values. It leaves them out only while the saved function is still `console.log`.
// So replacing that method, or restoring it, would make Sequelize print every value.
import { createRequire } from 'node:module';
import { sep } from 'node:path';
import { patchMethod } from '../patch-method.js';

const SEQUELIZE_FILE = ['', 'sequelize', 'lib', 'sequelize.js'].join(sep);

/** Each function that is known to have been `console.log`. */
const logs = new WeakSet<object>();

/** Call it before and after `console.log` is replaced. */
export function rememberLog(): void {
  logs.add(console.log);
}

function endsInOptions(args: unknown[]): boolean {
  const last = args.at(-1);
  if (args.length < 2 || typeof last !== 'object' || last === null) return false;
  try {
    return logs.has(Object.getOwnPropertyDescriptor(last, 'logging')?.value as object);
  } catch {
    // A revoked proxy cannot be read, and is not Sequelize's.
    return false;
  }
}

/** Returns the arguments of a `console.log` without Sequelize's options. */
export function withoutOptions(args: unknown[]): unknown[] {
  return endsInOptions(args) ? args.slice(0, -1) : args;
}

/** Covers a Sequelize that saved the earlier `console.log`. Returns functions that undo this. */
export function guardSavedLog(): (() => void)[] {
  const undos: (() => void)[] = [];
  const { cache } = createRequire(process.execPath);
  for (const file of Object.keys(cache).filter((each) => each.endsWith(SEQUELIZE_FILE))) {
    const { prototype } = Object(cache[file]?.exports) as { prototype?: { log?: unknown } };
    if (typeof prototype?.log !== 'function') continue;
    undos.push(
      patchMethod(prototype, 'log', (log, self, args) => {
        if (endsInOptions(args)) args.push({ ...(args.pop() as object), logging: console.log });
        return log.apply(self, args);
      }),
    );
  }
  // A bundled Sequelize is not among the modules. Node's own `log` passes its arguments to this method.
  const format = Object.getOwnPropertySymbols(console).find(
    ({ description }) => description === 'kFormatForStdout',
  );
  if (format !== undefined) {
    undos.push(
      patchMethod(console, format, (original, self, [args]) =>
        original.call(self, withoutOptions(args as unknown[])),
      ),
    );
  }
  return undos;
}
