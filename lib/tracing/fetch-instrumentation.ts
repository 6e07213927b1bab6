import { channel } from 'node:diagnostics_channel';
import type { TraceHeaders } from './trace-context.js';

const requestCreated = channel('undici:request:create');

/** The trace headers of each `fetch` that is in progress. */
const inFlight = new Set<TraceHeaders>();

/**
 * Runs one `fetch` that carries the headers in `trace`. Instrumentation of `fetch` appends a
 * `traceparent` without checking for one, and a server that gets two starts a new trace. The
 * instrumentation's header names the span of this exact call, so ours is removed.
 */
export async function sendDeduplicated(
  trace: TraceHeaders,
  send: () => Promise<Response>,
): Promise<Response> {
  if (!requestCreated.hasSubscribers) return send();
  // Subscribers run in order, so this one comes after the instrumentation's.
  if (inFlight.size === 0) requestCreated.subscribe(removeOurs);
  inFlight.add(trace);
  try {
    return await send();
  } finally {
    inFlight.delete(trace);
    if (inFlight.size === 0) requestCreated.unsubscribe(removeOurs);
  }
}

function removeOurs(message: unknown): void {
  // Names and values alternate in this list.
  const { headers } = (message as { request: { headers: unknown } }).request;
  if (!Array.isArray(headers)) return;
  const placesOf = (name: string): number[] =>
    headers.flatMap((each, at) => (at % 2 === 0 && each === name ? [at] : []));
  const [first = 0, second] = placesOf('traceparent');
  if (second === undefined) return;
  const ours = [...inFlight].find(({ traceparent }) => traceparent === headers[first + 1]);
  for (const name of Object.keys(ours ?? {})) {
    const [at] = placesOf(name);
    if (at !== undefined) headers.splice(at, 2);
  }
}
