// Nest has no public hook for three moments of a boot: the HTTP adapter is set, a microservice's
// server is created, and a provider fails to build. The first two come from streams that Nest
// 11.1.4 added and does not document. They fire before main.ts can add anything to the adapter or
// server.
import { Scope } from '@nestjs/common';
import type { HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { App } from '../app/live-apps.js';
import type { Wrapper } from './injector-index.js';
import { reportMissing } from './report-missing.js';

/**
 * Calls `ready` once `host` has its adapter. Under @nestjs/testing that is after the providers are
 * built. Returns false if this release of Nest has no such event.
 */
export function onHttpAdapter(host: Partial<HttpAdapterHost>, ready: () => void): boolean {
  return host.init$?.subscribe(ready) !== undefined;
}

/**
 * Calls `found` with each microservice's server, before its handlers are bound. Returns false if
 * this release of Nest has no such event.
 */
export function onServer<Server>(
  modules: Partial<ModulesContainer>,
  found: (server: Server) => void,
): boolean {
  return modules.getRpcTargetRegistry?.<Server>().subscribe(found) !== undefined;
}

type Signal = Wrapper['settlementSignal'];

/**
 * Calls `failed` if the injector cannot build one of `wrappers`. Nest calls no lifecycle hook of
 * such an app, and a test module does not even report it. So this watches the private
 * `settlementSignal` of each wrapper's first load.
 */
export function watchBoot(app: App, wrappers: Wrapper[], failed: () => void): void {
  // The provider that calls this is being loaded, so at least one wrapper has a signal by now.
  if (!wrappers.some((each) => typeof each.settlementSignal?.asPromise === 'function')) {
    return reportMissing(app, {
      missing: "Nest's providers have no settlementSignal",
      effect: 'the writer stays open after a boot that fails',
      update: '@nestjs/core',
    });
  }
  const watch = (signal: Signal): void =>
    void signal?.asPromise().then((error) => error && failed());
  for (const wrapper of wrappers) {
    // The first load of these may be for a request, long after the boot.
    if (wrapper.scope === Scope.REQUEST || wrapper.isTransient) continue;
    if (wrapper.settlementSignal) {
      watch(wrapper.settlementSignal);
      continue;
    }
    // Controllers and enhancers are loaded after their module's providers.
    const field = { configurable: true, enumerable: true };
    Object.defineProperty(wrapper, 'settlementSignal', {
      ...field,
      get: () => undefined,
      set(value: Signal) {
        Object.defineProperty(wrapper, 'settlementSignal', { ...field, writable: true, value });
        watch(value);
      },
    });
  }
}
