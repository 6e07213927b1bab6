import { out } from '../capture/bytes/output.js';
import type { Call } from '../capture/call.js';
import { captureEntry, captureLine } from '../capture/capture-call.js';
import { EntryMaker, OWN_CATEGORY } from '../capture/entry-maker.js';
import { NO_PROPERTIES, parseMembers, type PropertySet } from '../capture/property-set.js';
import type { LogEntry } from '../entry/entry.js';
import { type Level, RANK } from '../entry/levels.js';
import { FailureReporter } from '../failures/failure-reporter.js';
import { gapMarkerCall, type Loss } from '../failures/loss.js';
import { noteErrorScope, setCrashLogging } from '../process/crash-log.js';
import { InstalledInstruments } from '../process/instruments.js';
import { leaveSignalsAlone } from '../process/process-end.js';
import { CategoryChain } from '../routing/category-chain.js';
import { HeldEntries } from '../routing/held-entries.js';
import { type EntryObserver, type Route, Router } from '../routing/router.js';
import { Watch } from '../routing/watch.js';
import { type Activity, currentScope, innerScope, runInScope, type Scope } from '../scope/scope.js';
import type { ListenerSlot } from '../sinks/listener-slot.js';
import { ListenerSlots } from '../sinks/listener-slots.js';
import type { FlushResult } from '../sinks/listener.js';
import type { Report, SinkContext } from '../sinks/sink.js';
import { BootBuffer } from './boot-buffer.js';
import type { Settings } from './settings.js';
import { VolumeLimits } from './volume-limits.js';

/** What the pipeline keeps for each logger. */
export interface LoggerState {
  /** Its own categories, or `undefined` to use `defaultCategory`. */
  readonly own: CategoryChain | undefined;
  /** The properties of a child logger. */
  bound: PropertySet;
  /** The maker that captured them. New settings may mask more, so they are then captured again. */
  boundBy: EntryMaker | undefined;
  /** Its last route, which is nearly always the next one too. */
  route: Route | undefined;
}

/** The result of the level check. */
export type LevelDecision = 'write' | 'hold' | 'skip';

const DEFAULT_FLUSH_TIMEOUT_MS = 5000;

/** How deep logging calls may nest, through getters, filters and listeners that log. */
const MAX_CALL_DEPTH = 4;

/** Returns the pipeline of the writer that opened `scope`. */
export function pipelineOf(scope: Scope): Pipeline {
  return scope.owner as Pipeline;
}

/** Takes a call through the level check, capture and routing to its listeners. Never throws. */
export class Pipeline {
  /** No entry of a lower rank can be written or held. Most disabled calls need only this test. */
  floor = 0;
  settings!: Settings;
  router!: Router;
  maker!: EntryMaker;
  /** Whether `close` has begun to close the listeners. */
  closing = false;
  /** Whether `close` has finished. */
  closed = false;
  private readonly failures = new FailureReporter(this);
  readonly report: Report = this.failures.reportFor(undefined);
  readonly reportCount: Report = this.failures.reportCountFor(undefined);
  readonly slots = new ListenerSlots((name) => this.failures.reportFor(name));
  /** They are kept when the settings change. They see boot entries only after those are masked. */
  readonly observers: EntryObserver[] = [];
  readonly volume = new VolumeLimits(this);
  private readonly held = new HeldEntries((count, reason) => this.failures.dropped(count, reason));
  private readonly instruments = new InstalledInstruments(this);
  private watch: Watch | undefined;
  private boot: BootBuffer | undefined;
  private readonly applyCallbacks: (() => void)[] = [];
  private depth = 0;

  constructor() {
    const boot = new BootBuffer();
    this.apply({ level: 'verbose', listeners: { '(boot)': { sink: boot } } }, []);
    this.boot = boot;
  }

  /** Whether `apply` has been called. Until then, entries wait in a buffer. */
  get started(): boolean {
    return this.boot === undefined;
  }

  /** Whether a logging call is in progress, further up the stack. */
  get isLogging(): boolean {
    return this.depth > 0;
  }

  get flushTimeoutMs(): number {
    return this.settings.flushTimeoutMs ?? DEFAULT_FLUSH_TIMEOUT_MS;
  }

  /** Replaces the settings. Sinks that the new settings no longer name are closed. */
  apply(settings: Settings, observers: readonly EntryObserver[] = this.observers): void {
    const { boot } = this;
    const early = boot?.entries.splice(0) ?? [];
    const earlyDefault = boot && this.router.defaultCategory;
    this.boot = undefined;
    this.settings = settings;
    this.maker = new EntryMaker(settings, this.report);
    this.slots.update(settings.listeners, this.flushTimeoutMs);
    this.router = new Router(settings, this.slots.open, this.report, observers);
    this.watch = settings.watch?.length ? new Watch(settings.watch) : undefined;
    const holdRank = RANK[settings.holdUntilError?.level ?? 'off'];
    const floor = Math.min(this.router.floor, this.watch?.floor ?? RANK.off, holdRank);
    this.floor = settings.enabled === false ? RANK.off : floor;
    this.volume.update(this.closing ? {} : settings);
    this.hookProcess();

    for (const entry of early) {
      const { own, inherited } = entry.categoryList as Route;
      const named = own === earlyDefault ? this.router.defaultCategory : own;
      const route = this.router.route(named, inherited);
      if (this.checkLevel(route, RANK[entry.level], undefined) === 'skip') continue;
      this.dispatch(this.maker.remake(entry, route, this.maker.origin), route, undefined);
    }
    const loss = this.floor < RANK.off ? boot?.lossFrom(this.router.floor) : undefined;
    if (loss) this.markBootLoss(loss);
    for (const callback of this.applyCallbacks) callback();
  }

  /** Closes the listeners, and then undoes what the settings did to the process. */
  async close(timeoutMs: number): Promise<FlushResult> {
    this.volume.update({});
    // Flush while the `errors` source is still open, and again for what fails during the close.
    this.failures.flush();
    this.closing = true;
    const result = await this.slots.settle('close', timeoutMs);
    this.closed = true;
    this.failures.flush();
    this.hookProcess();
    return result;
  }

  /** Calls `callback` after each later `apply`. */
  onApply(callback: () => void): void {
    this.applyCallbacks.push(callback);
  }

  /** Returns the context that the sink of this name is built with. */
  contextFor(name: string): SinkContext {
    const scope = { ...innerScope(this, undefined, {}), sending: true, inListener: true };
    return {
      name,
      report: this.failures.reportFor(name),
      reportCount: this.failures.reportCountFor(name),
      writer: this,
      isolate: (work) => runInScope(scope, work),
    };
  }

  /** Returns a logger's route in `scope`, and updates its state if the settings have changed. */
  route(state: LoggerState, scope: Scope | undefined): Route {
    const inherited = scope === undefined ? CategoryChain.EMPTY : scope.categories;
    const { route } = state;
    if (route !== undefined && route.inherited === inherited && route.router === this.router) {
      return route;
    }
    if (state.boundBy !== undefined && state.boundBy !== this.maker) {
      state.bound = this.maker.extend(NO_PROPERTIES, parseMembers(state.bound.json));
      state.boundBy = this.maker;
    }
    return (state.route = this.router.route(state.own ?? this.router.defaultCategory, inherited));
  }

  checkLevel(route: Route, rank: number, scope: Scope | undefined): LevelDecision {
    if (rank < this.floor) return 'skip';
    if (rank >= route.threshold) return 'write';
    const activity = scope?.activity;
    if (activity === undefined || route.silenced) return 'skip';
    if (this.watch !== undefined && rank >= this.watch.rankOf(activity)) return 'write';
    const hold = this.settings.holdUntilError;
    return hold !== undefined && rank >= RANK[hold.level] && !activity.ended ? 'hold' : 'skip';
  }

  /** Handles a call of a level method. */
  log(state: LoggerState, level: Level, rank: number, ...args: unknown[]): void {
    const scope = currentScope();
    const route = this.route(state, scope);
    const decision = this.checkLevel(route, rank, scope);
    if (decision === 'skip' || !this.enter()) return;
    try {
      this.accept(this.maker.read(args), level, rank, route, scope, state.bound, decision);
    } catch (error) {
      this.report('an entry could not be captured', error);
    } finally {
      // Near a stack overflow even the report throws, and that must not block later entries.
      this.depth--;
    }
  }

  /**
   * Writes an entry in `scope`, and returns true if a listener took it. `read` is called only if
   * the level is on. `isLevelForced` means that the app turned this level on by other means, such
   * as Nest's own list of levels. That counts only if no setting gives a threshold.
   */
  write(
    level: Level,
    route: Route,
    scope: Scope | undefined,
    read: () => Call,
    isLevelForced = false,
  ): boolean {
    const rank = RANK[level];
    const isForced = isLevelForced && route.isThresholdDefault && this.settings.enabled !== false;
    const decision = isForced ? 'write' : this.checkLevel(route, rank, scope);
    if (decision === 'skip' || !this.enter()) return false;
    try {
      return this.accept(read(), level, rank, route, scope, NO_PROPERTIES, decision);
    } catch (error) {
      this.report('an entry could not be captured', error);
      return false;
    } finally {
      this.depth--;
    }
  }

  /** Writes an entry of the library's own, outside any scope. */
  writeOwn(level: Level, read: () => Call): void {
    const route = this.router.route(CategoryChain.EMPTY.prepend(OWN_CATEGORY), CategoryChain.EMPTY);
    this.write(level, route, undefined, read);
  }

  /** Writes an audit entry outside any activity, even if logging or its categories are off. */
  writeAlways(categories: readonly string[], call: Call): void {
    const route = this.router.route(
      CategoryChain.EMPTY.prependAll(categories),
      CategoryChain.EMPTY,
    );
    this.dispatch(this.maker.makeBare('audit', call, route), route, undefined);
  }

  /** Writes what `holdUntilError` has held for the activity of `scope`, as an error would. */
  releaseHeld(scope: Scope): void {
    const { activity } = scope;
    if (activity === undefined) return;
    this.volume.sampler?.keep(activity);
    this.writeHeld(activity, scope);
  }

  /** Writes an entry that was captured earlier, perhaps under other settings. */
  writeCaptured(entry: LogEntry, { own, inherited }: Route, scope?: Scope): void {
    if (this.settings.enabled === false) return;
    this.dispatch(entry, this.router.route(own, inherited), scope);
  }

  isWatched(activity: Activity): boolean {
    return this.watch !== undefined && this.watch.rankOf(activity) < RANK.off;
  }

  /** Ends an activity, and discards the entries that were held for it. */
  end(activity: Activity): void {
    activity.ended = true;
    this.held.discard(activity);
    this.volume.sampler?.end(activity);
  }

  private hookProcess(): void {
    setCrashLogging(this, !this.closed && this.settings.logCrashes === true);
    leaveSignalsAlone(this, !this.closed && this.settings.signals === false);
    this.instruments.update(this.closed ? [] : this.settings.instruments);
  }

  /** Counts one more nested logging call. Returns false, and reports it, if there are too many. */
  private enter(): boolean {
    if (this.depth < MAX_CALL_DEPTH) return ++this.depth > 0;
    this.failures.droppedOne(
      'an entry was dropped: it was logged while logging, too many times over',
    );
    return false;
  }

  /**
   * Captures a call that passed the level check, and holds or writes it. Returns true if written.
   */
  private accept(
    call: Call,
    level: Level,
    rank: number,
    route: Route,
    scope: Scope | undefined,
    bound: PropertySet,
    decision: LevelDecision,
  ): boolean {
    const context = this.maker.contextOf(level, call, route, scope, bound);
    const activity = scope?.activity;
    if (activity !== undefined) {
      const hold = this.settings.holdUntilError;
      const { sampler } = this.volume;
      if (call.error !== undefined) noteErrorScope(call.error, scope as Scope);
      if (hold !== undefined && decision === 'hold') {
        this.held.add(activity, { entry: captureEntry(call, context), route }, hold);
        return false;
      }
      if (sampler !== undefined && !sampler.admits(activity, rank)) {
        sampler.add(activity, { entry: captureEntry(call, context), route });
        return false;
      }
      if (hold && (rank === RANK.error || rank === RANK.fatal)) this.writeHeld(activity, scope);
    }
    if (this.settings.throttle && this.volume.throttles(level, route, call)) return false;
    const slots = route.router.selectForLine(route, rank);
    if (slots === undefined) return this.dispatch(captureEntry(call, context), route, scope, rank);
    // The fast path: every listener needs only the JSON line, so no entry object is made.
    const start = out.size;
    try {
      captureLine(call, context, rank);
      const line = {
        bytes: out.viewFrom(start),
        size: out.size - start,
        level,
        time: context.time,
        id: undefined,
      };
      for (let index = 0; index < slots.length; index++) {
        (slots[index] as ListenerSlot).writeLine(line);
      }
    } finally {
      out.release(start);
    }
    return true;
  }

  private writeHeld(activity: Activity, scope: Scope | undefined): void {
    const { gap, entries } = this.held.release(activity);
    if (gap) {
      // The gap marker has the level and categories of the missing entries, so it follows their
      // route.
      const route = this.router.route(gap.route.own, gap.route.inherited);
      const call = gapMarkerCall(gap.loss);
      const context = this.maker.contextOf(gap.level, call, route, scope, NO_PROPERTIES);
      this.dispatch(captureEntry(call, { ...context, time: gap.loss.to }), route, scope);
    }
    for (const held of entries) this.volume.writeHeld(held, scope);
  }

  private markBootLoss(loss: Loss): void {
    this.writeOwn('warn', () => gapMarkerCall(loss));
    this.reportCount(`${loss.count} entries were dropped before the options resolved`);
  }

  private dispatch(
    entry: LogEntry,
    route: Route,
    scope: Scope | undefined,
    rank = RANK[entry.level],
  ): boolean {
    const slots = route.router.select(route, entry, rank);
    const sending = scope !== undefined && scope.sending;
    let taken = false;
    for (let index = 0; index < slots.length; index++) {
      const slot = slots[index] as ListenerSlot;
      if (slot.busy || (sending && slot.sink.remote)) continue;
      slot.write(entry);
      taken = true;
    }
    if (!taken && slots.length > 0) {
      this.failures.droppedOne(
        "a listener's own logging was kept from looping back into it",
        entry,
      );
    }
    return taken;
  }
}
