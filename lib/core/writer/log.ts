import { resolveLazy } from '../capture/call.js';
import { NO_PROPERTIES } from '../capture/property-set.js';
import { CategoryChain } from '../routing/category-chain.js';
import { LevelMethods } from './level-methods.js';
import type { Pipeline } from './pipeline.js';

/**
 * A named logger. When it is injected, it is named after the class that asks for it. Elsewhere, get
 * one from `writer.getLogger(name)`.
 */
export class Log extends LevelMethods {
  /** The first category of its entries. */
  readonly name: string;

  /** @internal */
  constructor(pipeline: Pipeline, name: string, bound = NO_PROPERTIES) {
    const boundBy = bound === NO_PROPERTIES ? undefined : pipeline.maker;
    super(pipeline, { own: CategoryChain.EMPTY.prepend(name), bound, boundBy, route: undefined });
    this.name = name;
  }

  /**
   * Returns a logger of the same name that adds `properties` to its entries. They are copied now,
   * so later changes to the object do not show.
   * @example const jobLog = log.child({ jobId });
   */
  child(properties: object): Log {
    // `route` captures this logger's own properties again if the settings have changed.
    this.pipeline.route(this.loggerState, undefined);
    const bound = this.pipeline.maker.extend(this.loggerState.bound, resolveLazy(properties));
    return new Log(this.pipeline, this.name, bound);
  }
}
