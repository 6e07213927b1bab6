import { patchMethod } from '../patch-method.js';
import type { PgQuery } from './pg-query.js';

/** The methods through which a client passes the server's messages to a query object. */
const HANDLERS = [
  'handleRowDescription',
  'handleDataRow',
  'handlePortalSuspended',
  'handleEmptyQuery',
  'handleCommandComplete',
  'handleCopyInResponse',
  'handleCopyData',
  'handleError',
  'handleReadyForQuery',
] as const;

/** The end of a command's tag, as in `INSERT 0 3`. */
const COUNT = / (\d+)$/;

/**
 * Follows a query object, such as a cursor, until it ends, and runs its events and callbacks in
 * the caller's scope. Listening to its events would not do: a listener for `error` handles the
 * error, and one for `row` stops `pg.Query` from collecting its rows.
 */
export function watchSubmittable(submittable: object, query: PgQuery): void {
  let rowCount: number | undefined;
  let returned = 0;

  function notice(name: (typeof HANDLERS)[number], message: unknown): void {
    if (name === 'handleDataRow') {
      returned++;
    } else if (name === 'handleCommandComplete') {
      // A cursor's tag counts only its last page.
      const count = returned || COUNT.exec((message as { text: string }).text)?.[1];
      if (count !== undefined) rowCount = (rowCount ?? 0) + Number(count);
      returned = 0;
    } else if (name === 'handleError' || name === 'handleReadyForQuery') {
      // `pg.Query` keeps the error of a type parser until the server has finished.
      const kept: unknown = Reflect.get(submittable, '_canceledDueToError');
      if (kept || name === 'handleError') query.end(undefined, { error: kept || message });
      else query.end({ rowCount: returned > 0 ? (rowCount ?? 0) + returned : rowCount });
      for (const undo of undos) undo();
    }
  }

  const undos = HANDLERS.filter((name) => typeof Reflect.get(submittable, name) === 'function').map(
    (name) =>
      patchMethod(submittable, name, (handle, self, args) => {
        try {
          notice(name, args[0]);
        } catch (error) {
          query.report(error);
        }
        return query.run(handle, self, args);
      }),
  );
}
