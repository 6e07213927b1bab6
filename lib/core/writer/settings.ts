import type { MakerSettings } from '../capture/entry-maker.js';
import type { Instrument } from '../process/instruments.js';
import type { HoldSettings } from '../routing/held-entries.js';
import type { RoutingSettings } from '../routing/router.js';
import type { WatchSettings } from '../routing/watch.js';
import type { VolumeSettings } from './volume-limits.js';

/** The options after they are layered, checked and built. The core knows only this form. */
export interface Settings extends MakerSettings, RoutingSettings, VolumeSettings {
  readonly enabled?: boolean;
  readonly watch?: readonly WatchSettings[];
  readonly holdUntilError?: HoldSettings;
  readonly tracing?: boolean;
  readonly instruments?: readonly Instrument[];
  readonly logCrashes?: boolean;
  readonly signals?: boolean;
  /** The default deadline of `flush` and `close`, and the time a removed listener has to drain. */
  readonly flushTimeoutMs?: number;
}
