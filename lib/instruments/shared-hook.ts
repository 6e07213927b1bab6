import { expectInstruments, type Instrument } from '../core/process/instruments.js';
import type { Scope } from '../core/scope/scope.js';
import type { Pipeline } from '../core/writer/pipeline.js';

/** A writer that has installed an instrument, and that instrument's settings. */
export interface Recorder<Settings> {
  readonly pipeline: Pipeline;
  readonly settings: Settings;
}

/** Returns who records what happens in `scope`, or `undefined` if it must not be recorded. */
export type FindRecorder<Settings> = (scope: Scope | undefined) => Recorder<Settings> | undefined;

/**
 * One change to the process, such as a patched driver. It is made when the first writer installs an
 * instrument for it, and undone when the last one closes.
 */
export class SharedHook<Settings> {
  private readonly recorders: Recorder<Settings>[] = [];
  private undo: (() => void) | undefined;

  /** `change` makes the change, and returns a function that undoes it. */
  constructor(private readonly change: (findRecorder: FindRecorder<Settings>) => () => void) {
    expectInstruments();
  }

  /** Returns an instrument that uses this hook. Several writers may install it. */
  instrument(name: string, settings: Settings): Instrument {
    return { name, install: (pipeline) => this.add({ pipeline: pipeline as Pipeline, settings }) };
  }

  private add(recorder: Recorder<Settings>): () => void {
    this.undo ??= this.change(this.findRecorder);
    this.recorders.push(recorder);
    return () => {
      this.recorders.splice(this.recorders.indexOf(recorder), 1);
      if (this.recorders.length > 0) return;
      const { undo } = this;
      this.undo = undefined;
      undo?.();
    };
  }

  /** A scope belongs to the writer that opened it. Outside any scope, the newest writer records. */
  private readonly findRecorder: FindRecorder<Settings> = (scope) => {
    if (scope?.inListener) return undefined;
    for (let index = this.recorders.length - 1; index >= 0; index--) {
      const recorder = this.recorders[index] as Recorder<Settings>;
      if (scope === undefined || scope.owner === recorder.pipeline) return recorder;
    }
    return undefined;
  };
}

/** Returns a function that keeps one hook for each copy of a library. */
export function hookFor<Library extends object, Settings>(
  change: (library: Library, findRecorder: FindRecorder<Settings>) => () => void,
): (library: Library) => SharedHook<Settings> {
  const hooks = new WeakMap<Library, SharedHook<Settings>>();
  return (library) => {
    let hook = hooks.get(library);
    if (hook === undefined) {
      hooks.set(library, (hook = new SharedHook((findRecorder) => change(library, findRecorder))));
    }
    return hook;
  };
}
