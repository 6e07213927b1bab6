import { leaveSignalsAlone } from '../../core/process/process-end.js';
import { DEFAULT_LEVEL } from '../../core/routing/router.js';
import type { OptionsManager } from '../../core/writer/log-writer.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { LoggingOptionsError } from '../../schema/options-error.js';
import { copy, hasMethod, isRecord, memberOf } from '../../schema/plain-data.js';
import { buildSettings } from '../build/build-settings.js';
import { Instances, type StartHooks } from '../build/instances.js';
import { OpenListeners } from '../build/open-listeners.js';
import { followConfigFile } from '../file/follow-config-file.js'; // lazy
import { checkSettings, checkTogether } from '../options/check-options.js';
import type { CheckedOptions } from '../options/checked-options.js';
import type { OptionsInForce } from '../options/logging-options.js';
import { mergeByCase, parseLogLevel, withLogLevel } from './log-level.js';
import { mergeLayers } from './merge.js';
import { type Change, RunTimeChanges } from './run-time-changes.js';

/**
 * Holds a writer's options, and applies each change to its pipeline. The options have four layers,
 * each of which overrides those before it: the options in code, the config file, `LOG_LEVEL`, and
 * the changes made at run time.
 */
export class LiveOptions implements OptionsManager {
  options!: OptionsInForce;
  private readonly logLevel = parseLogLevel(process.env['LOG_LEVEL']);
  private readonly instances: Instances;
  private readonly listeners: OpenListeners;
  private codeOptions: unknown;
  /** The result of the first three layers. */
  private base!: CheckedOptions;
  /** Whether one of those layers sets `level`. */
  private isLevelSet = false;
  private changes = new RunTimeChanges();
  /** The result of all four layers. `options` is a frozen copy of it. */
  private inForce!: CheckedOptions;
  private isChanging = false;
  private readonly stopWatching: (() => void) | undefined;

  /** Checks the options and starts the pipeline with them, or throws and leaves nothing open. */
  constructor(
    private readonly pipeline: Pipeline,
    codeOptions: unknown,
    private readonly hooks: StartHooks,
  ) {
    this.instances = new Instances(hooks);
    this.listeners = new OpenListeners(pipeline, this.instances);
    this.codeOptions = codeOptions;
    const name = memberOf(codeOptions, 'configFile');
    if (typeof name === 'string' && name !== '') {
      this.stopWatching = followConfigFile(name, pipeline, {
        load: (settings) => this.load(mergeLayers(this.codeOptions, settings)),
        inForce: () => this.inForce,
      });
    } else {
      this.load(codeOptions);
    }
    // The copy must come after the check, which marks the objects that are instances.
    this.codeOptions = copy(codeOptions);
    for (const warning of this.logLevel.warnings) pipeline.report(warning);
  }

  configure(edit: (options: OptionsInForce) => unknown): void {
    if (this.isChanging)
      throw new Error('configure cannot be called while another change is being made');
    this.isChanging = true;
    try {
      const next = this.editedCopy(edit);
      const changes = this.changes.withEdit(this.inForce, next, this.base);
      this.apply(next);
      this.changes = changes;
    } finally {
      this.isChanging = false;
    }
  }

  changeAt(path: readonly string[]): unknown {
    return this.changes.at(path);
  }

  restore(path: readonly string[], change: unknown): void {
    const changes = this.changes.withChange(path, change as Change | undefined);
    this.apply(checkSettings(changes.applyTo(this.base)));
    this.changes = changes;
  }

  close(): void {
    this.stopWatching?.();
  }

  private editedCopy(edit: (options: OptionsInForce) => unknown): CheckedOptions {
    const draft = copy(this.inForce) as OptionsInForce;
    const result = edit(draft);
    if (hasMethod(result, 'then')) {
      // The throw tells the caller of the mistake. An unhandled rejection would end the process.
      Promise.resolve(result).catch(() => undefined);
      throw new Error('configure needs a function that is not async; await first, then edit');
    }
    // `levels.orders = 'debug'` is meant to change `Orders`, if that is there.
    if (isRecord(draft.levels)) draft.levels = mergeByCase(Object.entries(draft.levels));
    const next = checkSettings(draft);
    if (next.configFile === this.inForce.configFile) return next;
    throw new LoggingOptionsError([
      { path: ['configFile'], message: 'it cannot change once the writer has started' },
    ]);
  }

  /** Replaces the first two layers with `layers`, which is the two of them merged. */
  private load(layers: unknown): void {
    const base = withLogLevel(checkSettings(layers), this.logLevel);
    const isLevelSet = (this.logLevel.level ?? memberOf(layers, 'level') ?? null) !== null;
    this.apply(this.changes.isEmpty ? base : checkSettings(this.changes.applyTo(base)), isLevelSet);
    this.base = base;
    this.isLevelSet = isLevelSet;
  }

  private apply(options: CheckedOptions, isLevelSet = this.isLevelSet): void {
    checkTogether(options);
    // Set before the listeners open, because a signal that they caught meanwhile would be lost.
    leaveSignalsAlone(this, options.signals === false);
    try {
      const settings = buildSettings(options, this.listeners, this.instances);
      this.inForce = options;
      this.options = copy(options, Object.freeze) as OptionsInForce;
      this.pipeline.apply({
        ...settings,
        // An unset level is left out, so that the app's levels for Nest's own Logger can apply.
        level: isLevelSet || options.level !== DEFAULT_LEVEL ? options.level : undefined,
        logCrashes: options.logCrashes ?? this.hooks.logCrashes,
      });
    } finally {
      leaveSignalsAlone(this, false);
    }
  }
}
