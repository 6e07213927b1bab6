// `ModuleRef` and `DiscoveryService` find providers, but cannot say which module declares one,
// whether it is request-scoped, or what is there before the boot has ended. That is read from the
// container.
import { types } from 'node:util';
import { ModuleRef, type ModulesContainer } from '@nestjs/core';
import type { App } from '../app/live-apps.js';
import { reportMissing } from './report-missing.js';

/** One of an app's modules, as the injector holds it. */
export type Module = NonNullable<ReturnType<ModulesContainer['get']>>;
/** A provider, controller or enhancer, as the injector holds it. */
export type Wrapper = NonNullable<ReturnType<Module['providers']['get']>>;

function* wrappersOf(modules: ModulesContainer): Generator<[Wrapper, Module]> {
  for (const module of modules.values()) {
    const { controllers, providers, injectables, middlewares } = module;
    for (const group of [controllers, providers, injectables, middlewares]) {
      // Only the first two are in Nest's documentation.
      for (const wrapper of (group as typeof group | undefined)?.values() ?? [])
        yield [wrapper, module];
    }
  }
}

/** Returns the `ModuleRef` that resolves dependencies from within `module`. */
export function refOf(module: Module): ModuleRef {
  return module.providers.get(ModuleRef)?.instance as ModuleRef;
}

/** Returns the prototype of a wrapper's class. A factory or a value provider has none. */
function classPrototype({ metatype, inject }: Wrapper): object | undefined {
  return inject ? undefined : (metatype?.prototype as object | undefined);
}

/** A proxy is not inspected, since its target may exist only inside a request. */
function prototypeOf(instance: unknown): object | null {
  const isPlain = typeof instance === 'object' && instance !== null && !types.isProxy(instance);
  return isPlain ? Reflect.getPrototypeOf(instance) : null;
}

/** Answers questions about what an app's injector holds. */
export class InjectorIndex {
  private byClass = new Map<unknown, Wrapper[]>();
  private others: Wrapper[] = [];
  private indexedModules = -1;

  constructor(private readonly modules: ModulesContainer) {}

  /** The prototype of each controller, provider and enhancer, with the module that declares it. */
  prototypes(): Map<object, Module> {
    const found = new Map<object, Module>();
    for (const [wrapper, module] of wrappersOf(this.modules)) {
      const prototype = classPrototype(wrapper) ?? prototypeOf(wrapper.instance);
      if (prototype && !found.has(prototype)) found.set(prototype, module);
    }
    return found;
  }

  /** Every controller, provider and enhancer. */
  wrappers(): Wrapper[] {
    return Array.from(wrappersOf(this.modules), ([wrapper]) => wrapper);
  }

  /** Whether a provider, a controller or an enhancer has this class. */
  declares(type: object): boolean {
    if (this.indexedModules !== this.modules.size) this.refresh();
    return this.byClass.has((type as { prototype?: unknown }).prototype);
  }

  /**
   * The values that modules provide under `token`. Those of `useValue` are there before the boot.
   */
  values<Value>(token: symbol): Value[] {
    return [...this.modules.values()].flatMap(({ providers }) => {
      const wrapper = providers.get(token);
      return wrapper ? [wrapper.instance as Value] : [];
    });
  }

  /** Finds a provider's instance by its class name, for classes of optional packages. */
  instanceNamed(name: string): unknown {
    return this.wrappers().find((each) => each.metatype?.name === name)?.instance;
  }

  /** Finds the provider that has `type` as its token, with the `ModuleRef` of its module. */
  providerOf(type: object): { readonly ref: ModuleRef; isStatic(): boolean } | undefined {
    const found = this.provider(type);
    return (
      found && { ref: refOf(found.module), isStatic: () => found.wrapper.isDependencyTreeStatic() }
    );
  }

  /** The one instance of the provider that has `type` as its token, unless it has many. */
  singletonOf(type: object): object | undefined {
    const wrapper = this.provider(type)?.wrapper;
    const isShared = wrapper?.isDependencyTreeStatic() && !wrapper.isTransient;
    return isShared ? (wrapper?.instance as object) : undefined;
  }

  /**
   * Makes the module that provides `type` the first to start and the last to stop, so that the
   * others can log at any time. Nest orders modules by a `distance` that has no public setter.
   */
  startFirst(app: App, type: object): void {
    const own = this.provider(type);
    if (own && typeof own.module.distance === 'number') own.module.distance = Infinity;
    else {
      reportMissing(app, {
        missing: "Nest's modules have no distance",
        effect: "remote listeners may close before another module's shutdown hook has logged",
        update: '@nestjs/core',
      });
    }
  }

  /** The provider that has `type` as its token, with the module that declares it. */
  provider(type: object | symbol): { wrapper: Wrapper; module: Module } | undefined {
    for (const module of this.modules.values()) {
      const wrapper = module.providers.get(type as never);
      if (wrapper) return { wrapper, module };
    }
    return undefined;
  }

  /** Whether the injector made `instance`, or was given it. */
  holds(instance: object): boolean {
    if (this.indexedModules !== this.modules.size) this.refresh();
    const hasInstance = (wrapper: Wrapper): boolean => wrapper.instance === instance;
    // Instances of a request-scoped or transient class cannot be listed, so only the class is
    // compared.
    const mayHaveInstance = (wrapper: Wrapper): boolean =>
      hasInstance(wrapper) || wrapper.isTransient || !wrapper.isDependencyTreeStatic();
    const ofItsClass = this.byClass.get(Reflect.getPrototypeOf(instance));
    return ofItsClass?.some(mayHaveInstance) || this.others.some(hasInstance);
  }

  /** Rebuilds the index, to include middleware and lazily loaded modules that were added since. */
  refresh(): void {
    this.indexedModules = this.modules.size;
    this.byClass = new Map();
    this.others = [];
    for (const [wrapper] of wrappersOf(this.modules)) {
      const prototype = classPrototype(wrapper);
      if (prototype) this.byClass.set(prototype, [...(this.byClass.get(prototype) ?? []), wrapper]);
      else this.others.push(wrapper);
    }
  }
}
