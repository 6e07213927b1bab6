import type { LogEntry } from '../../core/entry/entry.js';
import type { ViewerState } from '../api-types.js';
import { type Api, ApiError } from './api.js';
import { eventReader } from './model/event-reader.js';

/** Consecutive entries from the stream. */
export interface EntryBatch {
  readonly entries: readonly LogEntry[];
  /** Entries that were evicted before this browser could read them. */
  readonly missed: number;
  readonly more: boolean;
}

/** The callbacks of a `Connection`. */
export interface ConnectionEvents {
  state(state: ViewerState): void;
  entries(batch: EntryBatch): void;
  /** The connection was lost, and will be retried. */
  lost(): void;
  /** Access was refused. There is no retry until `open` is called. */
  refused(error: ApiError): void;
}

type EntriesEvent = Omit<EntryBatch, 'entries'> & {
  readonly cursor: string;
  readonly entries: readonly (Omit<LogEntry, 'time'> & { time: string })[];
};

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;

/** Reads the event stream, and resumes it from the last cursor after a failure. */
export class Connection {
  private cursor = '';
  private failures = 0;
  private attempt: AbortController | undefined;

  constructor(
    private readonly api: Api,
    private readonly events: ConnectionEvents,
  ) {}

  open(): void {
    this.close();
    this.attempt = new AbortController();
    void this.follow(this.attempt.signal);
  }

  close(): void {
    this.attempt?.abort();
  }

  private async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.read(signal);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof ApiError && [401, 403].includes(error.status)) {
          return this.events.refused(error);
        }
        this.failures++;
        this.events.lost();
      }
      const delay = Math.min(FIRST_RETRY_MS * 2 ** this.failures, MAX_RETRY_MS);
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
  }

  private async read(signal: AbortSignal): Promise<void> {
    const { body, headers } = await this.api.call(
      'GET',
      `stream?after=${this.cursor}`,
      undefined,
      signal,
    );
    if (!body || !headers.get('content-type')?.startsWith('text/event-stream')) {
      throw new ApiError(
        403,
        'Something other than the viewer answered; you may have to sign in to the app',
      );
    }
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    const eventsIn = eventReader();
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      this.failures = 0;
      for (const { name, data } of eventsIn(piece.value)) {
        if (name === 'state') this.events.state(JSON.parse(data) as ViewerState);
        else if (name === 'entries') this.take(JSON.parse(data) as EntriesEvent);
      }
    }
  }

  private take({ entries, cursor, missed, more }: EntriesEvent): void {
    this.cursor = cursor;
    const timed = entries.map((entry) => ({ ...entry, time: Date.parse(entry.time) }));
    this.events.entries({ entries: timed, missed, more });
  }
}
