import { Body, Controller, Get, Inject, UseFilters, UseInterceptors } from '@nestjs/common';
import type { App } from '../app/live-apps.js';
import { checkOptionalKeys } from './check-optional-keys.js'; // lazy
import type { InjectorIndex } from './injector-index.js';
import { METADATA_KEYS } from './metadata-keys.js';
import { reportMissing } from './report-missing.js';

/** Reports each metadata key that the installed packages do not use. */
export function checkMetadataKeys(app: App, index: InjectorIndex): void {
  const report = (key: string, effect: string, update: string): void =>
    reportMissing(app, { missing: `Nest does not use the metadata key "${key}"`, effect, update });

  for (const [key, effect] of unusedCommonKeys()) report(key, effect, '@nestjs/common');
  // Each optional package that can be checked has a provider with such a name.
  if (index.wrappers().some(({ metatype }) => /MetadataAccessor$/.test(metatype?.name ?? ''))) {
    checkOptionalKeys(index, report);
  }
}

/** Puts Nest's public decorators on a test class, and returns the keys that they did not write. */
function unusedCommonKeys(): [key: string, effect: string][] {
  @Controller()
  class Probe {
    @Inject('field') readonly field: unknown;

    constructor(@Inject('parameter') readonly parameter: unknown) {}

    @Get()
    @UseFilters({ catch: () => undefined })
    @UseInterceptors({ intercept: (_execution, next) => next.handle() })
    handle(@Body() body: unknown): unknown {
      return body;
    }
  }
  const handler: object = Reflect.get(Probe.prototype, 'handle');
  const refusals = "a closing entry may lack a guard's error and the handler's categories";
  const names = 'the Log of a transient provider is named after its consumer';
  const checks: [key: string, effect: string, target: object, member?: string][] = [
    [METADATA_KEYS.controller, refusals, Probe],
    [METADATA_KEYS.route, refusals, handler],
    [METADATA_KEYS.filters, refusals, handler],
    [METADATA_KEYS.interceptors, "the handlers of a hybrid app's messages get no scope", handler],
    [
      METADATA_KEYS.routeArguments,
      '@Trace names arguments after their parameters alone',
      Probe,
      'handle',
    ],
    [METADATA_KEYS.injectedParameters, names, Probe],
    [METADATA_KEYS.injectedProperties, names, Probe],
  ];
  return checks
    .filter(([key, , target, member]) => !Reflect.hasMetadata(key, target, member as string))
    .map(([key, effect]) => [key, effect]);
}
