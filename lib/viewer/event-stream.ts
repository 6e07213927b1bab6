import type { ServerResponse } from 'node:http';
import type { ViewerState } from './api-types.js';
import type { EntryBuffer } from './entry-buffer.js';

/** Readers poll for entries at this interval, so that a logging call does no work for them. */
const TICK_MS = 100;
const STATE_EVERY_MS = 1000;
/** Proxies close a connection that is silent for long. */
const HEARTBEAT_MS = 15_000;

/**
 * Sends `state` and `entries` as server-sent events until the response closes. Nothing is written
 * while an earlier write waits, so a reader that stalls costs one page of entries at most.
 */
export function streamEvents(
  outgoing: ServerResponse,
  buffer: EntryBuffer,
  state: () => ViewerState,
  after: string | undefined,
): void {
  let cursor = after;
  let lastState = '';
  let stateAt = -Infinity;
  let wroteAt = 0;
  let isFirst = true;
  let isClosed = false;
  let timer: NodeJS.Timeout | undefined;

  function pendingEvents(now: number): { text: string; more: boolean } {
    let text = '';
    if (now - stateAt >= STATE_EVERY_MS) {
      const json = JSON.stringify(state());
      if (json !== lastState) text += `event: state\ndata: ${json}\n\n`;
      lastState = json;
      stateAt = now;
    }
    const page = buffer.read(cursor);
    cursor = page.cursor;
    // The first page is sent even if it is empty, to tell the reader that it has caught up.
    if (isFirst || !page.isEmpty) text += `event: entries\nid: ${cursor}\ndata: ${page.json}\n\n`;
    isFirst = false;
    if (text === '' && now - wroteAt >= HEARTBEAT_MS) text = ':\n\n';
    return { text, more: page.more };
  }

  function schedule(delay: number): void {
    if (!isClosed) timer = setTimeout(tick, delay).unref();
  }

  function tick(): void {
    if (outgoing.writableEnded) return;
    const now = performance.now();
    const { text, more } = pendingEvents(now);
    if (text === '') return schedule(TICK_MS);
    wroteAt = now;
    outgoing.write(text, (error) => error ?? schedule(more ? 0 : TICK_MS));
  }

  outgoing.once('close', () => {
    isClosed = true;
    clearTimeout(timer);
  });
  outgoing.writeHead(200, {
    'content-type': 'text/event-stream; charset=utf-8',
    'cache-control': 'no-store, no-transform',
    'x-accel-buffering': 'no',
  });
  tick();
}
