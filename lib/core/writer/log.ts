import { resolveLazy } from '../capture/call.js';
import { NO_PROPERTIES } from '../capture/property-set.js';
import { CategoryChain } from '../routing/category-chain.js';
import { LevelMethods } from './level-methods.js';
import type { Pipeline } from './pipeline.js';

/** A named logger. Injected, it is named after the class that asks for it. */
export class Log extends LevelMethods {
  /** The first category of its entries. */
  readonly name: string;

  /** @internal */
  constructor(pipeline: Pipeline, name: string, bound = NO_PROPERTIES) {
    const boundBy = bound === NO_PROPERTIES ? undefined : pipeline.maker;
    super(pipeline, { own: CategoryChain.EMPTY.prepend(name), bound, boundBy, route: undefined });
    this.name = name;
  }

  /** A logger of the same name whose entries also carry `properties`, as they are now. */
  child(properties: object): Log {
    // Brings this logger's own properties up to date with the settings first.
    this.pipeline.route(this.state, undefined);
    const bound = this.pipeline.maker.extend(this.state.bound, resolveLazy(properties));
    return new Log(this.pipeline, this.name, bound);
  }
}
