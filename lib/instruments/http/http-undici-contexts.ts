import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { CallerContext } from '../caller-context.js';
import { type Method, patchMethod } from '../patch-method.js';

// A field, since a WeakMap entry for each request is expensive for the garbage collector.
const CONTEXT = Symbol('logwright context');
type WithContext = { [CONTEXT]?: CallerContext };

const REQUEST_FILE = ['', 'lib', 'core', 'request.js'].join(sep);

/**
 * Makes undici create each request in the async context of the code that asked for it. By itself,
 * it creates a redirect, a retry or one that waited in a full pool in the context of whoever opened
 * the socket, and no channel tells who asked.
 */
export class UndiciContexts {
  /** By the handler of a request that waits in a pool. */
  private readonly waiting = new WeakMap<object, CallerContext>();
  /** The class of requests of each copy of undici that has been patched. */
  private readonly types: object[] = [];
  private readonly undos: (() => void)[] = [];

  /** Keeps and returns the context of a request that is being created. */
  keep(request: object): CallerContext {
    const type = request.constructor;
    if (!this.types.includes(type)) {
      this.types.push(type);
      this.patchCallbacks(type);
      // A pool's first request never waits, so this is in time.
      this.patchPools(type);
    }
    return ((request as WithContext)[CONTEXT] = new CallerContext());
  }

  restore(): void {
    for (const undo of this.undos.splice(0)) undo();
  }

  /** The handlers of redirects and retries send the next request from these. */
  private patchCallbacks(type: object): void {
    for (const name of ['onHeaders', 'onComplete', 'onError']) {
      this.patch(type, name, (original, self, args) => {
        const context = (self as WithContext)[CONTEXT];
        if (context === undefined) return original.apply(self, args);
        return context.run(original, self, args);
      });
    }
  }

  /**
   * Finds the package among the modules that the app has loaded, and loads nothing. Node's own copy
   * is not among them, but its pools have no limit.
   */
  private patchPools(type: object): void {
    const { cache } = createRequire(process.execPath);
    const file = Object.keys(cache).find(
      (each) => each.endsWith(REQUEST_FILE) && cache[each]?.exports === type,
    );
    if (file === undefined) return;
    const loaded = (name: string): unknown => cache[join(file, '../../dispatcher', name)]?.exports;
    const { waiting } = this;
    this.patch(loaded('fixed-queue.js'), 'push', (original, self, args) => {
      const handler = (args[0] as { handler?: object } | undefined)?.handler;
      if (handler) waiting.set(handler, new CallerContext());
      return original.apply(self, args);
    });
    this.patch(loaded('dispatcher-base.js'), 'dispatch', (original, self, args) => {
      const context = waiting.get(args[1] as object);
      if (context === undefined) return original.apply(self, args);
      waiting.delete(args[1] as object);
      return context.run(original, self, args);
    });
  }

  /** These methods are private to undici, so a version may lack any of them. */
  private patch(
    type: unknown,
    name: string,
    replacement: (original: Method<object>, self: object, args: unknown[]) => unknown,
  ): void {
    const methods = (type as { prototype?: object } | undefined)?.prototype;
    if (methods && name in methods) this.undos.push(patchMethod(methods, name, replacement));
  }
}
