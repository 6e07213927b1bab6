import { currentScope, innerScope, runInScope } from '../scope/scope.js';
import type { Report } from '../sinks/sink.js';

/**
 * Records what a library does, such as its queries. Make one with a function of
 * `nestjs-logwright/instruments`, and pass it in the `instruments` option.
 */
export interface Instrument {
  /** The name of the function that made it, such as `pgQueries`. */
  readonly name: string;
  /** @internal Starts recording for a writer's pipeline. Returns a function that undoes that. */
  install(pipeline: object): () => void;
}

let isExpected = false;

/**
 * Starts marking listeners' code. That must begin before an instrument is installed, because a timer
 * that a listener has already started keeps its scope. Apps that load no instrument do not pay for it.
 */
export function expectInstruments(): void {
  isExpected = true;
}

/** The instruments that one writer has installed. */
export class InstalledInstruments {
  private readonly undos = new Map<Instrument, () => void>();

  constructor(private readonly pipeline: { readonly report: Report }) {}

  /** Installs those of `wanted` that are new, and undoes all others. */
  update(wanted: readonly Instrument[] = []): void {
    for (const [instrument, undo] of this.undos) {
      if (wanted.includes(instrument)) continue;
      this.undos.delete(instrument);
      this.attempt(instrument, 'removed', undo);
    }
    for (const instrument of wanted) {
      if (this.undos.has(instrument)) continue;
      this.attempt(instrument, 'installed', () => {
        this.undos.set(instrument, instrument.install(this.pipeline));
      });
    }
  }

  private attempt({ name }: Instrument, verb: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.pipeline.report(`the instrument ${name} could not be ${verb}`, error);
    }
  }
}

/**
 * Runs a listener's code so that no instrument records it, nor the async work that it starts. A
 * listener that makes a query for each entry would otherwise get an entry for each query.
 */
export function runAsListener<Result>(pipeline: object, work: () => Result): Result {
  if (!isExpected) return work();
  const outer = currentScope();
  return runInScope({ ...innerScope(outer?.owner ?? pipeline, outer, {}), inListener: true }, work);
}
