import { leaveSignalsAlone } from '../../core/process/process-end.js';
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
import { foldCase, parseLogLevel, withLogLevel } from './log-level.js';
import { mergeLayers } from './merge.js';
import { type Change, RunTimeChanges } from './run-time-changes.js';

/**
 * A writer's options over its life. The layers, later over earlier, are the options in code, the
 * config file, `LOG_LEVEL`, and the changes made at run time.
 */
class LiveOptions implements OptionsManager {
  options!: OptionsInForce;
  private readonly overrides = parseLogLevel(process.env['LOG_LEVEL']);
  private readonly instances: Instances;
  private readonly listeners: OpenListeners;
  private code: unknown;
  /** The first three layers. */
  private base!: CheckedOptions;
  /** One of those layers states `level`. */
  private statesLevel = false;
  private changes = new RunTimeChanges();
  private inForce!: CheckedOptions;
  private changing = false;
  private readonly stopWatching: (() => void) | undefined;

  constructor(
    private readonly pipeline: Pipeline,
    code: unknown,
    private readonly hooks: StartHooks,
  ) {
    this.instances = new Instances(hooks);
    this.listeners = new OpenListeners(pipeline, this.instances);
    this.code = code;
    const name = memberOf(code, 'configFile');
    if (typeof name === 'string' && name !== '') {
      this.stopWatching = followConfigFile(name, pipeline, {
        load: (settings) => this.load(mergeLayers(this.code, settings)),
        inForce: () => this.inForce,
      });
    } else {
      this.load(code);
    }
    // Only now is it known which objects are settings, to be copied, and which are instances.
    this.code = copy(code);
    for (const fault of this.overrides.faults) pipeline.report(fault);
  }

  configure(edit: (options: OptionsInForce) => unknown): void {
    if (this.changing)
      throw new Error('configure cannot be called while another change is being made');
    this.changing = true;
    try {
      const next = this.edited(edit);
      const changes = this.changes.including(this.inForce, next, this.base);
      this.use(next);
      this.changes = changes;
    } finally {
      this.changing = false;
    }
  }

  changeAt(path: readonly string[]): unknown {
    return this.changes.at(path);
  }

  restore(path: readonly string[], change: unknown): void {
    const changes = this.changes.with(path, change as Change | undefined);
    this.use(checkSettings(changes.over(this.base)));
    this.changes = changes;
  }

  close(): void {
    this.stopWatching?.();
  }

  private edited(edit: (options: OptionsInForce) => unknown): CheckedOptions {
    const draft = copy(this.inForce) as OptionsInForce;
    const result = edit(draft);
    if (hasMethod(result, 'then')) {
      // The caller hears of the mistake from the throw; a later rejection would only end the process.
      Promise.resolve(result).catch(() => undefined);
      throw new Error('configure needs a function that is not async; await first, then edit');
    }
    // `levels.orders = 'debug'` is meant to change `Orders`, if that is there.
    if (isRecord(draft.levels)) draft.levels = foldCase(Object.entries(draft.levels));
    const next = checkSettings(draft);
    if (next.configFile === this.inForce.configFile) return next;
    throw new LoggingOptionsError([
      { path: ['configFile'], message: 'it cannot change once the writer has started' },
    ]);
  }

  private load(layers: unknown): void {
    const base = withLogLevel(checkSettings(layers), this.overrides);
    const statesLevel = (this.overrides.level ?? memberOf(layers, 'level') ?? null) !== null;
    this.use(this.changes.isEmpty ? base : checkSettings(this.changes.over(base)), statesLevel);
    this.base = base;
    this.statesLevel = statesLevel;
  }

  private use(options: CheckedOptions, statesLevel = this.statesLevel): void {
    checkTogether(options);
    // Before the listeners open: a signal that they caught in that time would be lost.
    leaveSignalsAlone(this, options.signals === false);
    try {
      const settings = buildSettings(options, this.listeners, this.instances);
      this.inForce = options;
      this.options = copy(options, Object.freeze) as OptionsInForce;
      this.pipeline.apply({
        ...settings,
        // The default gives way to the levels that an app has listed for Nest's own Logger.
        level: statesLevel || options.level !== 'info' ? options.level : undefined,
        logCrashes: options.logCrashes ?? this.hooks.logCrashes,
      });
    } finally {
      leaveSignalsAlone(this, false);
    }
  }
}

/** Checks the options and starts the pipeline with them, or throws and leaves nothing open. */
export function applyOptions(
  pipeline: Pipeline,
  options: unknown,
  hooks: StartHooks,
): OptionsManager {
  return new LiveOptions(pipeline, options, hooks);
}
