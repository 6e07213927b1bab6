import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { LogWriter } from '../../core/writer/log-writer.js';
import { Log } from '../../core/writer/log.js';
import type { InjectorIndex } from './injector-index.js';
import { METADATA_KEYS } from './metadata-keys.js';

/** Names each injected `Log` after the class that asks for it. */
export class LogNames {
  private preparedModules = 0;

  constructor(
    private readonly writer: LogWriter,
    private readonly index: InjectorIndex,
    private readonly modules: ModulesContainer,
  ) {}

  /**
   * Returns the `Log` for Nest's `INQUIRER`. A factory has no class, so it gets the default
   * category.
   */
  logFor(inquirer: unknown): Log {
    // No class that injects a `Log` is built before this call, in a lazy module either.
    if (this.preparedModules !== this.modules.size) this.prepareTransients();
    const { writer } = this;
    const name = typeof inquirer === 'object' ? inquirer?.constructor?.name : undefined;
    const isNamed = name && name !== 'Object';
    return writer.getLogger(
      isNamed ? name : (writer.pipeline.settings.defaultCategory ?? 'General'),
    );
  }

  private prepareTransients(): void {
    this.preparedModules = this.modules.size;
    for (const wrapper of this.index.wrappers()) {
      const type = wrapper.metatype as Type<object> | null;
      if (!type || !wrapper.isTransient || wrapper.inject) continue;
      wrapper.metatype = withOwnLog(type, () => this.writer.getLogger(type.name));
    }
  }
}

const proxies = new WeakSet<object>();

function listOf<Item>(key: string, type: object): Item[] {
  return (Reflect.getMetadata(key, type) as Item[] | undefined) ?? [];
}

/**
 * Returns a proxy of `type` for the injector, whose instances get `log()` instead of the injected
 * `Log`. It is needed in two cases: for a transient class, Nest names the class's consumer as the
 * inquirer, and in `ModuleRef.create` Nest 11 injects `null`. A class that injects no `Log` is
 * returned unchanged. check-metadata-keys.ts checks the keys at boot.
 */
export function withOwnLog(type: Type<object>, log: () => Log): Type<object> {
  const tokens = [...listOf<unknown>(METADATA_KEYS.parameterTypes, type)];
  const injected = listOf<{ index: number; param: unknown }>(
    METADATA_KEYS.injectedParameters,
    type,
  );
  for (const { index, param } of injected) tokens[index] = param;
  const fields = listOf<{ key: string; type: unknown }>(
    METADATA_KEYS.injectedProperties,
    type,
  ).filter((each) => each.type === Log);
  if (proxies.has(type) || (!tokens.includes(Log) && fields.length === 0)) return type;

  const proxy = new Proxy(type, {
    construct(_type, args: unknown[]): object {
      const instance = new type(...args.map((each, at) => (tokens[at] === Log ? log() : each)));
      for (const { key } of fields) fillField(instance, key, log);
      return instance;
    },
  });
  for (const key of Reflect.getOwnMetadataKeys(type)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, type), proxy);
  }
  proxies.add(proxy);
  return proxy;
}

/** The injector sets fields after the constructor, and skips those for which it has `null`. */
function fillField(instance: object, key: string, log: () => Log): void {
  const field = { configurable: true, enumerable: true };
  Object.defineProperty(instance, key, {
    ...field,
    get: () => log(),
    set() {
      Object.defineProperty(instance, key, { ...field, writable: true, value: log() });
    },
  });
}
