import { type Redaction, redactionOf, type RedactSettings } from '../capture/secrets/redaction.js';
import { categoryList, type CategoryList } from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import { LEVELS, RANK, type Threshold } from '../entry/levels.js';
import type { ListenerSlot } from '../sinks/listener-slot.js';
import type { Report, Sink } from '../sinks/sink.js';
import { CategoryChain } from './category-chain.js';
import type { NamedFilter } from './filters.js';
import { bestMatch, namePattern } from './name-pattern.js';

/** The conditions that one source or one listener puts on its entries. */
export interface Conditions {
  readonly level?: Threshold;
  readonly filters?: readonly NamedFilter[];
}

export interface SourceSettings extends Conditions {
  /** Keys of `RoutingSettings.listeners`, spelled exactly. */
  readonly listeners: readonly string[];
}

export interface ListenerSettings extends Conditions {
  /** The same object means an unchanged listener. A sink that is no longer named is closed. */
  readonly sink: Sink;
  readonly enabled?: boolean;
}

/** The settings that decide where an entry goes. */
export interface RoutingSettings {
  readonly level?: Threshold;
  readonly levels?: Readonly<Record<string, Threshold>>;
  readonly defaultCategory?: string;
  readonly filters?: readonly NamedFilter[];
  readonly listeners: Readonly<Record<string, ListenerSettings>>;
  readonly sources?: Readonly<Record<string, SourceSettings>>;
  readonly specialSources?: {
    readonly all?: SourceSettings;
    readonly unprocessed?: SourceSettings;
    readonly errors?: SourceSettings;
  };
  /** The names of categories are masked too. */
  readonly redact?: RedactSettings | false;
}

interface Source extends SourceSettings {
  readonly name: string;
}

/** Everything that an entry's categories decide. It is computed once and cached. */
export interface Route extends CategoryList {
  readonly router: Router;
  /** The categories of the logger or the call. */
  readonly own: CategoryChain;
  /** The categories of the open scopes. */
  readonly inherited: CategoryChain;
  /** The lowest rank that is written. */
  readonly threshold: number;
  /** Whether no setting gives that threshold. */
  readonly isThresholdDefault: boolean;
  /** Whether a category is set to `off`, which neither `watch` nor `holdUntilError` overrides. */
  readonly silenced: boolean;
  readonly sources: readonly Source[];
  /** The slots for each rank. It is `undefined` if filters must see each entry. */
  readonly byRank: readonly (readonly ListenerSlot[])[] | undefined;
}

/** The result of `writer.explain`: where one entry would go, or what would stop it. */
export interface Explanation {
  /**
   * What stops the entry: `'enabled'`, `'level'`, a filter such as `'filters[0]'`, or `'routing'`
   * if no listener takes it. Absent if it would be written.
   */
  readonly blockedBy: string | undefined;
  /** The names of the sources that take it, including the special `all` and `unprocessed`. */
  readonly sources: readonly string[];
  /** The names of the listeners that would receive it. */
  readonly listeners: readonly string[];
}

/**
 * Sees each entry that passes its threshold and `filters`, whatever its sources. Must not throw.
 */
export type EntryObserver = (entry: LogEntry) => void;

/** The threshold when no setting names one. */
export const DEFAULT_LEVEL = 'info';

const passesLevel = (conditions: Conditions, rank: number): boolean =>
  rank >= RANK[conditions.level ?? 'verbose'];
const hasFilters = (conditions: Conditions | undefined): boolean =>
  (conditions?.filters?.length ?? 0) > 0;

/**
 * Chooses the listeners for an entry, by thresholds, filters, sources and the listeners' own
 * conditions. Each version of the settings gets a new one.
 */
export class Router {
  /** No route has a lower threshold than this. */
  readonly floor: number;
  readonly defaultCategory: CategoryChain;
  private readonly redaction: Redaction | undefined;
  private readonly levelOf: (name: string) => Threshold | undefined;
  private readonly named: readonly (Source & { matches: (name: string) => boolean })[];
  private readonly routes = new WeakMap<CategoryChain, WeakMap<CategoryChain, Route>>();

  constructor(
    private readonly settings: RoutingSettings,
    private readonly slots: ReadonlyMap<string, ListenerSlot>,
    private readonly report: Report,
    private readonly observers: readonly EntryObserver[] = [],
  ) {
    const { level = DEFAULT_LEVEL, levels = {}, sources = {} } = settings;
    const ranks = [level, ...Object.values(levels)].map((each) => RANK[each]);
    const hasLevels = ranks.length > 1;
    this.floor = ranks.reduce((a, b) => Math.min(a, b), hasLevels ? RANK.error : RANK.off);
    this.defaultCategory = CategoryChain.EMPTY.prepend(settings.defaultCategory ?? 'General');
    this.levelOf = bestMatch(levels);
    this.redaction = redactionOf(settings.redact);
    this.named = Object.entries(sources).map(([name, source]) => ({
      ...source,
      name,
      matches: namePattern(name),
    }));
  }

  route(own: CategoryChain, inherited: CategoryChain): Route {
    let routes = this.routes.get(inherited);
    if (routes === undefined) this.routes.set(inherited, (routes = new WeakMap()));
    let route = routes.get(own);
    if (route === undefined) routes.set(own, (route = this.plan(own, inherited)));
    return route;
  }

  /** Returns the slots that take an entry which has passed its threshold. */
  select(route: Route, entry: LogEntry, rank: number): readonly ListenerSlot[] {
    const { byRank } = route;
    if (byRank === undefined && this.blocker(this.settings.filters, entry)) return [];
    if (this.observers.length > 0) for (const observer of this.observers) observer(entry);
    if (byRank !== undefined) return byRank[rank] ?? [];
    return this.slotsOf(this.passing(route.sources, rank, entry), rank, entry);
  }

  /** Like `select`, but returns `undefined` unless the entry is needed only as a JSON line. */
  selectForLine(route: Route, rank: number): readonly ListenerSlot[] | undefined {
    const slots = route.byRank?.[rank];
    if (slots === undefined || slots.length === 0 || this.observers.length > 0) return undefined;
    for (let index = 0; index < slots.length; index++) {
      const { busy, sink } = slots[index] as ListenerSlot;
      if (busy || sink.takesLines !== true) return undefined;
    }
    return slots;
  }

  /**
   * Returns the slots of the `errors` source, or `undefined` if the settings have no such source.
   */
  selectForFailure(entry: LogEntry): readonly ListenerSlot[] | undefined {
    for (const observer of this.observers) observer(entry);
    const errors = this.settings.specialSources?.errors;
    const rank = RANK[entry.level];
    return errors && this.slotsOf(this.passing([errors], rank, entry), rank, entry);
  }

  /** Like `select`, but returns names. */
  explain(route: Route, entry: LogEntry): Explanation {
    const filter = this.blocker(this.settings.filters, entry);
    if (filter) return { blockedBy: filter.name, sources: [], listeners: [] };
    const rank = RANK[entry.level];
    const sources = this.passing(route.sources, rank, entry);
    const listeners = this.slotsOf(sources, rank, entry).map((slot) => slot.name);
    return {
      blockedBy: listeners.length === 0 ? 'routing' : undefined,
      sources: sources.map((source) => source.name),
      listeners,
    };
  }

  private plan(own: CategoryChain, inherited: CategoryChain): Route {
    const { names } = inherited.prependAll(own.names);
    const sources = this.sourcesOf(names);
    const filtered =
      hasFilters(this.settings) ||
      sources.some(
        (source) =>
          hasFilters(source) ||
          source.listeners.some((name) => hasFilters(this.settings.listeners[name])),
      );
    const byRank = filtered
      ? undefined
      : LEVELS.map((_, rank) => this.slotsOf(this.passing(sources, rank), rank));

    const decider = names.findIndex((name) => this.levelOf(name) !== undefined);
    const level = decider < 0 ? undefined : this.levelOf(names[decider] ?? '');
    const rank = RANK[level ?? this.settings.level ?? DEFAULT_LEVEL];
    // A scope's level applies to the code that runs in it, but must not hide that code's errors.
    const threshold = decider >= own.names.length ? Math.min(rank, RANK.error) : rank;
    // An operation may be named after a URL, so names are masked. Settings match the unmasked name.
    const shown = categoryList(names.map((name) => this.redaction?.maskText(name) ?? name));
    const silenced = level === 'off';
    return {
      names: shown.names,
      json: shown.json,
      packed: undefined,
      router: this,
      own,
      inherited,
      threshold,
      isThresholdDefault: (level ?? this.settings.level) === undefined,
      silenced,
      sources,
      byRank,
    };
  }

  private sourcesOf(names: readonly string[]): Source[] {
    const { all, unprocessed } = this.settings.specialSources ?? {};
    if (this.named.length === 0 && !all && !unprocessed) {
      return [{ name: 'all', listeners: [...this.slots.keys()] }];
    }
    const sources: Source[] = this.named.filter((source) => names.some(source.matches));
    if (sources.length === 0 && unprocessed) sources.push({ ...unprocessed, name: 'unprocessed' });
    if (all) sources.push({ ...all, name: 'all' });
    return sources;
  }

  /** Returns the candidates whose conditions are met. Without an entry, only levels are checked. */
  private passing<Each extends Conditions>(
    candidates: readonly Each[],
    rank: number,
    entry?: LogEntry,
  ): Each[] {
    return candidates.filter(
      (conditions) =>
        passesLevel(conditions, rank) && !(entry && this.blocker(conditions.filters, entry)),
    );
  }

  private slotsOf(
    sources: readonly SourceSettings[],
    rank: number,
    entry?: LogEntry,
  ): ListenerSlot[] {
    const slots: ListenerSlot[] = [];
    for (const [name, slot] of this.slots) {
      const conditions = this.settings.listeners[name];
      if (!conditions || conditions.enabled === false) continue;
      if (!sources.some((source) => source.listeners.includes(name))) continue;
      if (this.passing([conditions], rank, entry).length > 0) slots.push(slot);
    }
    return slots;
  }

  private blocker(
    filters: readonly NamedFilter[] | undefined,
    entry: LogEntry,
  ): NamedFilter | undefined {
    return filters?.find((filter) => {
      try {
        return !filter.test(entry);
      } catch (error) {
        this.report(`${filter.name} threw, and was skipped`, error, entry);
        return false;
      }
    });
  }
}
