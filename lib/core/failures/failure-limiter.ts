import { isProcessEnding } from '../process/process-end.js';
import { DeferredCall } from './deferred-call.js';

const WINDOW_MS = 60_000;
const MAX_KINDS = 100;
const OTHERS = 'other failures';

interface Kind {
  readonly until: number;
  readonly listener: string | undefined;
  repeats: number;
}

/** Reports repeats that no later report included. `summary` has their message and their number. */
export type ReportRepeats = (summary: string, repeats: number, listener?: string) => void;

/**
 * Keeps a repeating failure from flooding the log. Each message is admitted once a minute, with the
 * number of times that it was suppressed. If it does not occur again, `reportRepeats` gets that
 * number within two minutes, or when the process ends.
 */
export class FailureLimiter {
  private readonly kinds = new Map<string, Kind>();
  private readonly deferred = new DeferredCall(() => {
    if (isProcessEnding()) this.flush();
    else this.forgetExpired();
  });

  constructor(private readonly reportRepeats: ReportRepeats) {}

  /** Returns the repeats since this message was last admitted, or `undefined` to suppress it. */
  admit(message: string, listener?: string): number | undefined {
    if (this.kinds.size >= MAX_KINDS && !this.kinds.has(message)) this.forgetExpired();
    const key = this.kinds.size < MAX_KINDS || this.kinds.has(message) ? message : OTHERS;
    const kind = this.kinds.get(key);
    const now = performance.now();
    // A failure that is suppressed while the process ends would never be reported.
    if (kind && kind.until > now && !isProcessEnding()) {
      kind.repeats++;
      this.deferred.set(WINDOW_MS);
      return undefined;
    }
    const until = now + WINDOW_MS;
    this.kinds.set(key, { until, listener: key === OTHERS ? undefined : listener, repeats: 0 });
    return kind?.repeats ?? 0;
  }

  /** Reports all suppressed repeats. */
  flush(): void {
    this.deferred.clear();
    for (const [key, kind] of [...this.kinds]) this.summarise(key, kind);
  }

  private forgetExpired(): void {
    const now = performance.now();
    const expired = [...this.kinds].filter(([, { until }]) => until <= now);
    // All are removed first, since a report may lead to another failure.
    for (const [key] of expired) this.kinds.delete(key);
    for (const [key, kind] of expired) this.summarise(key, kind);
    if ([...this.kinds.values()].some(({ repeats }) => repeats > 0)) this.deferred.set(WINDOW_MS);
  }

  private summarise(key: string, kind: Kind): void {
    const { repeats, listener } = kind;
    if (repeats === 0) return;
    kind.repeats = 0;
    const times = repeats === 1 ? '1 more time' : `${repeats} more times`;
    this.reportRepeats(`${key} (${times})`, repeats, listener);
  }
}
