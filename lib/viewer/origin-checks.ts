import type { IncomingMessage } from 'node:http';
import { HttpError } from '../serving/http-context.js';

const LOOPBACK_ADDRESS = /^(?:::1|(?:::ffff:)?127(?:\.\d{1,3}){3})$/;
const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d{1,5})?$/i;
const FORWARDING =
  /^(?:via|x-original-.*|x-envoy-.*|.*forwarded.*|.*(?:real|client|connecting)-ip)$/;

function hostOf({ headers }: IncomingMessage): string {
  return String(headers[':authority'] ?? headers.host ?? '');
}

/**
 * Refuses a request unless it was made on this machine, to this machine, with no proxy between. The
 * Host check stops a site whose name has been pointed at 127.0.0.1 (DNS rebinding).
 */
export function checkLoopback(incoming: IncomingMessage): void {
  const refuse = (reason: string): never => {
    throw new HttpError(403, `The viewer is for this machine alone, and ${reason}`);
  };
  if (!LOOPBACK_ADDRESS.test(incoming.socket.remoteAddress ?? '')) {
    refuse('the request came from another address');
  }
  if (Object.keys(incoming.headers).some((name) => FORWARDING.test(name))) {
    refuse('the request came through a proxy');
  }
  if (!LOOPBACK_HOST.test(hostOf(incoming))) {
    refuse('is reached as localhost, 127.0.0.1 or [::1]');
  }
}

/** Ignores X-Forwarded-Host, which any site can set if the app's CORS setting allows preflights. */
function isOwnOrigin(origin: string, incoming: IncomingMessage): boolean {
  return /^https?:\/\/(.+)$/.exec(origin)?.[1] === hostOf(incoming).toLowerCase();
}

/** Refuses what a browser sends for a page of another origin, whatever cookies come with it. */
export function checkSameOrigin(incoming: IncomingMessage): void {
  const { origin, 'sec-fetch-site': site } = incoming.headers;
  // Browsers send Sec-Fetch-Site over HTTPS and to localhost only.
  const isOwn =
    site === undefined
      ? origin === undefined || isOwnOrigin(origin, incoming)
      : site === 'same-origin' || site === 'none';
  if (!isOwn) throw new HttpError(403, 'The viewer does not answer other sites');
}
