import { Instances } from '../../config/build/instances.js';
import type { ContextProviderOption } from '../../config/options/logging-options.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import type { Report } from '../../core/sinks/sink.js';

/** Builds the providers that a `@LogContext` lists, and caches them for each list. */
export class ContextProviderCache {
  private readonly lists = new WeakMap<object, readonly ContextProvider[]>();
  /** A function is wrapped once, so that nested scopes which name it run it once. */
  private readonly ready = new Map<ContextProviderOption, ContextProvider>();

  constructor(private readonly instances: Instances) {}

  /** Returns a list's providers. One that cannot be built is reported and left out. */
  get(options: readonly ContextProviderOption[], report: Report): readonly ContextProvider[] {
    let list = this.lists.get(options);
    if (list) return list;
    list = options.flatMap((option) => {
      try {
        const provider = this.ready.get(option) ?? this.instances.provider(option);
        this.ready.set(option, provider);
        return [provider];
      } catch (error) {
        report('a provider in @LogContext could not be built, and was skipped', error);
        return [];
      }
    });
    this.lists.set(options, list);
    return list;
  }
}

let withoutApp: ContextProviderCache | undefined;

/** Builds the providers for a writer outside Nest, where classes are built with `new`. */
export function providersWithoutApp(
  options: readonly ContextProviderOption[],
  report: Report,
): readonly ContextProvider[] {
  return (withoutApp ??= new ContextProviderCache(new Instances({}))).get(options, report);
}
