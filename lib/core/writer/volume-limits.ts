import { type Call, makeCall } from '../capture/call.js';
import { type EntryMaker, OWN_CATEGORY } from '../capture/entry-maker.js';
import type { LogEntry } from '../entry/entry.js';
import type { Level } from '../entry/levels.js';
import { entriesText } from '../failures/loss.js';
import type { HeldEntry } from '../routing/held-entries.js';
import type { LeftOutCounts } from '../routing/left-out-counts.js';
import type { Route } from '../routing/router.js';
import {
  createSampler,
  type SampledCounts,
  type Sampler,
  type SampleSettings,
} from '../routing/sampler.js'; // lazy
import {
  createThrottle,
  type Suppressed,
  type Throttle,
  type ThrottleSettings,
} from '../routing/throttle.js'; // lazy
import type { Activity, Scope } from '../scope/scope.js';

/** The options that leave entries out on purpose. */
export interface VolumeSettings {
  readonly sample?: SampleSettings;
  readonly throttle?: ThrottleSettings;
}

/** The parts of the pipeline that the limits use. */
interface VolumeHost {
  readonly maker: EntryMaker;
  isWatched(activity: Activity): boolean;
  writeOwn(level: Level, read: () => Call): void;
  writeCaptured(entry: LogEntry, route: Route, scope?: Scope): void;
}

/** Connects a pipeline to its sampler and its throttle. Each is made when the options first ask. */
export class VolumeLimits {
  sampler: Sampler | undefined = undefined;
  private throttle: Throttle | undefined = undefined;

  constructor(private readonly pipeline: VolumeHost) {}

  get counts(): LeftOutCounts {
    const { activities = 0, entries = 0 } = this.sampler?.counts ?? {};
    const throttledEntries = this.throttle?.count ?? 0;
    return { sampledActivities: activities, sampledEntries: entries, throttledEntries };
  }

  /** With no settings, it writes the entries and the counts that wait. */
  update({ sample, throttle }: VolumeSettings): void {
    if (sample) {
      this.sampler ??= createSampler({
        isWatched: (activity) => this.pipeline.isWatched(activity),
        writeHeld: (held) => this.writeHeld(held),
        writeCounts: (counts) => this.writeSampledCounts(counts),
      });
    }
    if (throttle) this.throttle ??= createThrottle((suppressed) => this.writeSummary(suppressed));
    // The sampler comes first, because what it writes may be throttled.
    this.sampler?.update(sample);
    this.throttle?.update(throttle);
  }

  /** Whether the throttle leaves out a call that would be written now. */
  throttles(level: Level, route: Route, call: Call): boolean {
    const { throttle } = this;
    if (throttle === undefined || isExempt(level, route, call.details?.kind)) return false;
    // The whole call is captured, since its error may show that the message quotes a secret.
    const masked = (): string => this.pipeline.maker.makeBare(level, call).message;
    return !throttle.admits(level, route, call.message, masked);
  }

  /** Writes an entry that has waited, unless the throttle leaves it out. */
  writeHeld({ entry, route }: HeldEntry, scope?: Scope): void {
    const { level, message, kind } = entry;
    const throttle = isExempt(level, route, kind) ? undefined : this.throttle;
    if (throttle?.admits(level, route, message, () => message) === false) return;
    this.pipeline.writeCaptured(entry, route, scope);
  }

  private writeSummary({ level, route, message, count }: Suppressed): void {
    const call = makeCall(`${message} (throttled)`.trimStart(), [{ suppressed: count }]);
    this.pipeline.writeCaptured(this.pipeline.maker.makeBare(level, call, route), route);
  }

  private writeSampledCounts({ activities, entries }: SampledCounts): void {
    const counts = { sampledActivities: activities, sampledEntries: entries };
    const message = `sampling left out ${entriesText(entries)}`;
    this.pipeline.writeOwn('info', () => makeCall(message, [counts]));
  }
}

/** The library's own entries are exempt too, since they hold counts that must not be lost. */
function isExempt(level: Level, route: Route, kind: string | undefined): boolean {
  return level === 'audit' || kind !== undefined || route.names[0] === OWN_CATEGORY;
}
