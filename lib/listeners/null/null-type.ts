import type { LogEntry } from '../../core/entry/entry.js';
import type { Sink, SinkCounts } from '../../core/sinks/sink.js';
import { type ListenerType, localType } from '../listener-type.js';

/** Discards entries on purpose, so they count as written. */
class NullSink implements Sink {
  private written = 0;

  write(): void {
    this.written++;
  }

  ingest(entries: readonly LogEntry[]): void {
    this.written += entries.length;
  }

  flush(): number {
    return 0;
  }

  close(): number {
    return 0;
  }

  counts(): SinkCounts {
    return { written: this.written, dropped: 0, queued: 0 };
  }
}

/** Discards every entry. */
export function nullType(): ListenerType {
  return localType({ fields: () => ({}), create: () => new NullSink() });
}
