import { hostname } from 'node:os';
import {
  type CapturedEntry,
  categoryList,
  type CategoryList,
  entryIds,
  type EntryIds,
  type Origin,
  originOf,
} from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import type { Level } from '../entry/levels.js';
import type { ContextProvider } from '../scope/context-provider.js';
import type { Scope } from '../scope/scope.js';
import type { SpanBridge } from '../scope/span-bridge.js';
import { type Call, type Interpolate, readCall } from './call.js';
import { captureEntry, type EntryContext } from './capture-call.js';
import { CaptureRules, type CaptureSettings } from './capture-rules.js';
import { captureJson, captureShared } from './capture-values.js';
import { ignoreRejection } from './errors.js';
import { interpolation } from './interpolate.js';
import { merge, NO_PROPERTIES, type PropertySet } from './property-set.js';

/** The settings that decide what an entry contains. */
export interface MakerSettings extends CaptureSettings {
  readonly service?: string;
  readonly interpolate?: boolean;
  readonly contextProviders?: readonly ContextProvider[];
  readonly spans?: SpanBridge;
}

/** The category of the library's own entries: reports, gap markers and test entries. */
export const OWN_CATEGORY = 'Logwright';
const OWN_CATEGORIES = categoryList([OWN_CATEGORY]);

/** Turns calls into entries. Each version of the settings gets a new one. */
export class EntryMaker {
  readonly origin: Origin;
  private readonly rules: CaptureRules;
  /**
   * These leave room for the truncation markers of an earlier capture, so that they are not cut.
   */
  private readonly lenientRules: CaptureRules;
  private readonly providers: readonly ContextProvider[];
  private readonly spans: SpanBridge | undefined;
  private readonly interpolate: Interpolate | undefined;
  private providing = false;

  constructor(
    settings: MakerSettings,
    private readonly report: (message: string, cause?: unknown) => void,
  ) {
    this.origin = originOf({ service: settings.service, host: hostname(), pid: process.pid });
    this.rules = new CaptureRules(settings);
    const { limits } = this.rules;
    this.lenientRules = new CaptureRules({
      redact: settings.redact,
      limits: { ...limits, items: limits.items + 1, entrySize: limits.entrySize + 1024 },
    });
    this.providers = settings.contextProviders ?? [];
    this.spans = settings.spans;
    this.interpolate = settings.interpolate ? interpolation(this.jsonOf) : undefined;
  }

  /** Returns any value except `undefined` as masked JSON, for use in a message. */
  readonly jsonOf = (value: unknown): string => captureJson(this.rules, value);

  /** Sorts the arguments of a level method into message, error and values. */
  read(args: readonly unknown[]): Call {
    return readCall(args, this.interpolate);
  }

  /** Adds to properties that many entries will share. They may take at most half of an entry. */
  extend(shared: PropertySet, properties: unknown): PropertySet {
    const half = this.rules.limits.entrySize >> 1;
    const merged = merge(shared, captureShared(this.rules, properties, half));
    if (merged.json.length <= half) return merged;
    this.report('shared properties were left out: they would take over half of limits.entrySize');
    return shared;
  }

  /**
   * Collects what an entry gets from its scope and providers. `bound` comes from a child logger.
   */
  contextOf(
    level: Level,
    call: Call,
    categories: CategoryList,
    scope: Scope | undefined,
    bound: PropertySet,
  ): EntryContext {
    let shared = scope?.activity?.properties ?? NO_PROPERTIES;
    if (this.providers.length > 0 || (scope !== undefined && scope.providers.length > 0)) {
      shared = merge(this.provided(scope), shared);
    }
    if (bound !== NO_PROPERTIES) shared = merge(shared, bound);
    const ids = this.spans && !call.details?.kind ? this.activeIds(scope) : scope?.span;
    const { rules, origin } = this;
    return { rules, time: Date.now(), level, categories, ids, shared, origin };
  }

  /**
   * Makes an entry that gets nothing from scopes or providers. By default it is the library's own.
   */
  makeBare(level: Level, call: Call, categories = OWN_CATEGORIES): CapturedEntry {
    const { rules, origin } = this;
    const shared = NO_PROPERTIES;
    const time = Date.now();
    return captureEntry(call, { rules, time, level, categories, ids: undefined, shared, origin });
  }

  /** Captures an entry that was made elsewhere, or under other settings. */
  remake(entry: LogEntry, categories: CategoryList, origin = originOf(entry)): CapturedEntry {
    const { time, level, message, error, properties, activityId, spanId, id } = entry;
    const call = { message, error, values: properties ? [properties] : [], details: entry };
    const ids = entryIds(activityId, spanId);
    const rules = this.lenientRules;
    const shared = NO_PROPERTIES;
    return captureEntry(call, { rules, time, level, categories, ids, shared, origin }, id);
  }

  private activeIds(scope: Scope | undefined): EntryIds | undefined {
    const active = this.spans?.active();
    if (active === undefined || active.spanId === scope?.span?.spanId) return scope?.span;
    return entryIds(active.activityId, active.spanId);
  }

  private provided(scope: Scope | undefined): PropertySet {
    // Providers do not run for what a provider logs, because that would recurse for ever.
    if (this.providing) return NO_PROPERTIES;
    this.providing = true;
    try {
      return this.askProviders(scope);
    } finally {
      this.providing = false;
    }
  }

  private askProviders(scope: Scope | undefined): PropertySet {
    const context = { request: scope?.activity?.request, execution: scope?.execution };
    let properties = NO_PROPERTIES;
    for (const provider of [...this.providers, ...(scope?.providers ?? [])]) {
      try {
        const provided = provider.provide(context);
        if (ignoreRejection(provided) instanceof Promise) {
          throw new TypeError('provide() returned a promise; it must return the properties');
        }
        if (provided) properties = this.extend(properties, provided);
      } catch (error) {
        const { name } = provider.constructor ?? Object;
        const label = name === 'Object' ? 'a context provider' : `the context provider ${name}`;
        this.report(`${label} threw, and was skipped`, error);
      }
    }
    return properties;
  }
}
