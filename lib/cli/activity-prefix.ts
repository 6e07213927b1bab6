import { refusal } from '../schema/messages.js';
import { Failure } from './failure.js';

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/;

/**
 * The start of an activity id as entries spell it. It may be given in any letter case, without its
 * hyphens as tracing back ends show it, or as a whole `traceparent`.
 */
export function activityPrefix(given: string): string {
  const text = given.trim().toLowerCase();
  const digits = TRACEPARENT.exec(text)?.[1] ?? text.replaceAll('-', '');
  if (!/^[\da-f]{1,32}$/.test(digits)) {
    const advice = 'give the id or its first digits, like 4bf92f35';
    throw new Failure(refusal(given, 'an activity id', advice));
  }
  const groups = /^(.{1,8})(.{0,4})(.{0,4})(.{0,4})(.*)$/.exec(digits) ?? [];
  return groups.slice(1).filter(Boolean).join('-');
}
