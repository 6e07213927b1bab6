import { isIP } from 'node:net';
import { isAt } from '../mask.js';
import { END, maskRanges, START, type TextRange } from './ranges.js';

/** A quick first test. A time of day has neither `::` nor this many colons. */
const MAY_HOLD_IP = /\.\d{1,3}\.\d{1,3}\.\d|::|:(?:[\dA-Fa-f]{1,4}:){5}/;
const HEX_GROUP = String.raw`[\dA-Fa-f]{0,4}`;
const IPV4 = String.raw`\d{1,3}(?:\.\d{1,3}){3}`;
/** After a closing bracket, `::` is an SQL cast. */
const IPV6 = String.raw`(?!(?<=[\])])::)${HEX_GROUP}(?::${HEX_GROUP}){2,8}(?:(?:\.\d{1,3}){3})?`;
/** A point between two digits at either end makes the text part of a longer dotted number. */
const IP = new RegExp(
  String.raw`${START}(?!(?<=\d\.)\d)(?:(${IPV4})|${IPV6})${END}(?!(?<=\d)\.\d)`,
  'g',
);
/** What comes before a version: `Chrome/` outside a path, or `version` outside an IPv6 zone. */
const AFTER_PRODUCT =
  /(?<=(?:^|[\s("',;=])[A-Z][\w-]{0,40}\/|(?<!%[\w.-]*)[Vv]ersion["']?[ :=]{1,3}["']?)/y;
const PORT = /:\d/y;
const ZONE = /%[\w.-]*[\w-]/y;
/** Addresses in use start like this and have a digit, unlike `Face::add` and `$1::dec`. */
const SHORT_IPV6 = /^(?=.*\d)(?:[\da-f]{3,4}|64|0*):/i;
/** Eight pairs are a hardware address or part of a key's fingerprint. */
const HEX_PAIRS = /^(?:..:){7}..$/;

function isIpv6(candidate: string): boolean {
  const likely = candidate.includes('::') ? SHORT_IPV6.test(candidate) : !HEX_PAIRS.test(candidate);
  return likely && isIP(candidate) === 6;
}

function locateIp(text: string, match: RegExpExecArray): TextRange | undefined {
  const { 0: found, 1: ipv4, index: start } = match;
  if (ipv4) {
    const end = start + ipv4.length;
    const isVersion = isAt(AFTER_PRODUCT, text, start) && !isAt(PORT, text, end);
    return isVersion || isIP(ipv4) === 0 ? undefined : [start, end];
  }
  // The candidate may end in a port, or in the colon that comes before an error's text.
  for (let length = found.length; length > 2; length = found.lastIndexOf(':', length - 1)) {
    if (!isIpv6(found.slice(0, length))) continue;
    return [start, isAt(ZONE, text, start + length) ? ZONE.lastIndex : start + length];
  }
  return undefined;
}

/** Masks IPv4 and IPv6 addresses. */
export function maskIps(text: string): string {
  return MAY_HOLD_IP.test(text) ? maskRanges(text, IP, locateIp) : text;
}
