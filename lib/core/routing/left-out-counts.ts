/** What `sample` and `throttle` have left out since the writer started. */
export interface LeftOutCounts {
  /** The activities that `sample` has left out. */
  readonly sampledActivities: number;
  /** The entries of those activities. */
  readonly sampledEntries: number;
  /** The entries that `throttle` has left out. */
  readonly throttledEntries: number;
}
