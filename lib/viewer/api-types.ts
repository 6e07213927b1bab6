import type { Level, Threshold } from '../core/entry/levels.js';
import type { ListenerStats } from '../core/sinks/listener.js';
import type { LeftOutCounts } from '../core/routing/left-out-counts.js';

/**
 * What a change does: it switches logging on or off, sets a level, or watches a property's value.
 */
export type ViewerEdit =
  | { readonly type: 'enabled'; readonly enabled: boolean }
  | { readonly type: 'level'; readonly category?: string; readonly level: Threshold }
  | {
      readonly type: 'watch';
      readonly property: string;
      readonly value: string;
      readonly level: Level;
    };

/** A change that was made through the viewer, and has not ended. Times are in ISO 8601. */
export type ViewerChange = ViewerEdit & {
  readonly id: string;
  readonly madeAt: string;
  readonly expiresAt?: string;
};

/** The settings in force that the viewer can change. */
export interface ViewerLogging {
  readonly enabled: boolean;
  readonly level: string;
  readonly levels: Readonly<Record<string, string>>;
  readonly watch: readonly {
    readonly property: string;
    readonly values: readonly (string | number | boolean)[];
    readonly level: string;
  }[];
}

/** The response of `GET api/state`. When files are shown, the last four fields are absent. */
export interface ViewerState {
  /** The app's `service`, or the names of the files. */
  readonly title?: string;
  readonly buffer: {
    readonly entries: number;
    readonly maxEntries: number;
    readonly evicted: number;
  };
  /** Whether more entries may come. */
  readonly live: boolean;
  readonly control: boolean;
  readonly listeners?: Readonly<Record<string, ListenerStats>>;
  readonly leftOut?: LeftOutCounts;
  readonly logging?: ViewerLogging;
  readonly changes?: readonly ViewerChange[];
}
