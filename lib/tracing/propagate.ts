import { channel } from 'node:diagnostics_channel';
import { headersForUrl, outgoingHeaders } from './outgoing-headers.js';
import type { TraceHeaders } from './trace-context.js';

/** The part of an axios instance that `propagateAxios` uses. */
export interface AxiosLike {
  readonly interceptors: {
    readonly request: {
      use(onFulfilled: <Config extends { headers: object }>(config: Config) => Config): unknown;
    };
  };
}

/**
 * Returns a `fetch` that sends the current activity's trace headers. A `traceparent` that the
 * caller sets is kept, and one that OpenTelemetry's instrumentation adds replaces ours. Nothing
 * global changes, unless you assign the result to `globalThis.fetch`.
 * @example const tracedFetch = propagateFetch();
 */
export function propagateFetch(base: typeof fetch = fetch): typeof fetch {
  return async (input, init) => {
    const trace = headersForUrl(typeof input === 'object' && 'url' in input ? input.url : input);
    if (trace.traceparent === undefined) return base(input, init);
    // As in `fetch` itself, the headers of `init` replace those of a Request.
    const ofRequest = typeof input === 'object' && 'headers' in input ? input.headers : undefined;
    const headers = new Headers(init?.headers ?? ofRequest);
    if (headers.has('traceparent')) return base(input, init);
    for (const [name, value] of Object.entries(trace)) headers.set(name, value);
    return sendDeduplicated(trace, () => base(input, { ...init, headers }));
  };
}

/**
 * Makes an axios instance send the current activity's trace headers, and returns it.
 * @example propagateAxios(httpService.axiosRef);
 */
export function propagateAxios<Instance extends AxiosLike>(axios: Instance): Instance {
  axios.interceptors.request.use((config) => {
    const isSet = Object.keys(config.headers).some((name) => name.toLowerCase() === 'traceparent');
    if (!isSet) Object.assign(config.headers, headersForAxios(config as AxiosTarget));
    return config;
  });
  return axios;
}

interface AxiosTarget {
  readonly url?: string;
  readonly baseURL?: string;
  readonly httpVersion?: number;
  readonly adapter?: unknown;
}

function headersForAxios({ url = '', baseURL, httpVersion, adapter }: AxiosTarget): TraceHeaders {
  // No instrument sees HTTP/2, and an adapter of the app's may send in any way.
  if (httpVersion === 2 || typeof adapter === 'function') return outgoingHeaders();
  return headersForUrl(url, baseURL || undefined);
}

const requestCreated = channel('undici:request:create');

/** The trace headers of each `fetch` that is in progress. */
const inFlight = new Set<TraceHeaders>();

/**
 * Runs one `fetch` that carries the headers in `trace`. Instrumentation of `fetch` appends a
 * `traceparent` without checking for one, and a server that gets two starts a new trace. The
 * instrumentation's header names the span of this exact call, so ours is removed.
 */
async function sendDeduplicated(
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
