import { Inject, type Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import type { OptionClass } from '../../config/build/instances.js';
import type { LogWriter } from '../../core/writer/log-writer.js';
import type { InjectorIndex } from '../internals/injector-index.js';
import { withOwnLog } from '../internals/log-names.js';

/** The listeners and context providers that an app names by class, as its injector builds them. */
export class InjectedClasses {
  private readonly built = new Map<OptionClass, object>();

  constructor(
    private readonly index: InjectorIndex,
    private readonly writer: LogWriter,
  ) {}

  /** Uses the app's own provider of that class, or else builds one in the module of `fallback`. */
  async build(type: OptionClass, fallback: ModuleRef): Promise<void> {
    if (this.built.has(type)) return;
    const provider = this.index.providerOf(type);
    if (provider === undefined) {
      const named = withOwnLog(type as Type<object>, () => this.writer.getLogger(type.name));
      this.built.set(type, await fallback.create(named));
      return;
    }
    // Injection waits until the injector has built the provider. `ModuleRef.get` does not.
    class Holder {
      constructor(@Inject(type) readonly instance: object) {}
    }
    const { instance } = await provider.ref
      .create(Holder)
      .finally(() => assertNotRequestScoped(type, provider.isStatic()));
    this.built.set(type, instance);
  }

  /** Returns the instance from `build`, or else a provider of a module that was loaded later. */
  instanceOf(type: OptionClass): object | undefined {
    return this.built.get(type) ?? this.index.singletonOf(type);
  }
}

/** Whether a provider is request-scoped is known only once its dependencies have been resolved. */
function assertNotRequestScoped(type: OptionClass, isStatic: boolean): void {
  if (isStatic) return;
  throw new Error(
    `${type.name} is request-scoped, but one instance must serve every entry; ` +
      'a context provider can read the request from the argument of provide()',
  );
}
