import { NAMED_PROVIDERS } from '../../context/providers.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import { hasMethod } from '../../schema/plain-data.js';
import type { ContextProviderOption } from '../options/logging-options.js';

/** A class that the options name: a `{ useClass }` listener or a context provider. */
export type OptionClass = new (...args: never[]) => object;

/** What a host such as Nest provides when it starts a writer. */
export interface StartHooks {
  /** Returns the host's instance of a class. If there is none, the class is built with `new`. */
  instanceOf?(type: OptionClass): object | undefined;
  /** The value of `logCrashes` while no layer of the options sets it. Default: `false`. */
  readonly logCrashes?: boolean;
}

/** Whether a context provider is given as a class, rather than as a function or an instance. */
export function isProviderClass(provider: unknown): provider is OptionClass {
  if (typeof provider !== 'function') return false;
  // A class whose `provide` is a field has nothing on its prototype.
  return (
    hasMethod(provider.prototype, 'provide') ||
    /^class\b/.test(Function.prototype.toString.call(provider))
  );
}

/** Provides one writer with the instances of the classes that its options name. */
export class Instances {
  private readonly providers = new WeakMap<OptionClass, object>();
  private readonly own = new WeakSet<object>();

  constructor(private readonly hooks: StartHooks) {}

  /** Returns the host's instance, or else a new one. */
  of(type: OptionClass): object {
    const instance = this.hooks.instanceOf?.(type);
    if (instance) return instance;
    // With nothing to inject, it would be built with `undefined` and fail at its first entry.
    if (type.length > 0) {
      throw new Error(
        `${type.name} takes constructor arguments, which only Nest's injector can give, and only at boot; pass an instance`,
      );
    }
    const made = new type();
    this.own.add(made);
    return made;
  }

  /** Whether an instance was built here, rather than by the host. */
  isOwn(instance: object): boolean {
    return this.own.has(instance);
  }

  /**
   * Turns any form of provider into an instance. A class is built once, so it keeps its state when
   * the options change.
   */
  provider(given: ContextProviderOption): ContextProvider {
    const option = typeof given === 'string' ? NAMED_PROVIDERS[given] : given;
    if (!isProviderClass(option)) {
      return typeof option === 'function' ? { provide: option } : option;
    }
    const instance = this.providers.get(option) ?? this.of(option);
    if (!hasMethod(instance, 'provide')) throw new Error(`${option.name} has no provide method`);
    this.providers.set(option, instance);
    return instance as ContextProvider;
  }
}
