import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { LogWriter } from '../../core/writer/log-writer.js';
import type { Log } from '../../core/writer/log.js';
import type { InjectorIndex } from './injector-index.js';
import { withOwnLog } from './own-log.js';

/** Names each injected `Log` after the class that asks for it. */
export class LogNames {
  private preparedModules = 0;

  constructor(
    private readonly writer: LogWriter,
    private readonly index: InjectorIndex,
    private readonly modules: ModulesContainer,
  ) {}

  /** The logger for Nest's `INQUIRER`. A factory has no class, and gets the default category. */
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
