import { sendDeduplicated } from './fetch-instrumentation.js';
import { outgoingHeaders } from './outgoing-headers.js';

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
    const trace = outgoingHeaders();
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
    if (!isSet) Object.assign(config.headers, outgoingHeaders());
    return config;
  });
  return axios;
}
