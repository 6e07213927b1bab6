import { isError } from '../core/capture/errors.js';
import { MASK } from '../core/capture/secrets/mask.js';

/** A shorter value is more likely to be a word of the message itself. */
const MIN_LENGTH = 4;
/** A server may cut a value that it quotes, so a value is found by its start. */
const START_LENGTH = 8;
/** MySQL's messages are shorter than this. A script's may not be, and each value is a search. */
const MAX_MESSAGE_LENGTH = 1000;
const MAX_DEPTH = 8;
const WORD = /\w/;

/**
 * Returns the error to log for a failed query. The masking of errors knows the usual messages, but
 * a trigger, a script or a rare message may quote a value in any words. Here the values are known,
 * so they can be looked for. The caller's own error is not changed.
 */
export function withoutSentValues(error: unknown, values: unknown): unknown {
  if (!isError(error)) return error;
  const text = error.message.slice(0, MAX_MESSAGE_LENGTH + START_LENGTH);
  const isValue = new Uint8Array(text.length);
  markValues(text, values, isValue, 0);
  if (!isValue.includes(1) && text.length <= MAX_MESSAGE_LENGTH) return error;
  let message = '';
  for (let at = 0; at < Math.min(text.length, MAX_MESSAGE_LENGTH); at++) {
    if (!isValue[at]) message += text.charAt(at);
    else if (!isValue[at - 1]) message += MASK;
  }
  if (text.length > MAX_MESSAGE_LENGTH) message += '…';
  // The masking of errors learns of other values from the fields.
  return { ...error, name: error.name, message };
}

function markValues(text: string, values: unknown, isValue: Uint8Array, depth: number): void {
  if (Buffer.isBuffer(values)) {
    markValue(text, values.toString('utf8', 0, 4 * text.length), isValue);
  } else if (['string', 'number', 'bigint'].includes(typeof values)) {
    markValue(text, String(values), isValue);
  } else if (typeof values === 'object' && values && !ArrayBuffer.isView(values)) {
    if (depth >= MAX_DEPTH) return;
    for (const each of Object.values(values)) markValues(text, each, isValue, depth + 1);
  }
}

function markValue(text: string, value: string, isValue: Uint8Array): void {
  if (value.length < MIN_LENGTH) return;
  const start = value.slice(0, START_LENGTH);
  for (let at = text.indexOf(start); at >= 0; at = text.indexOf(start, at + 1)) {
    let end = at + start.length;
    while (end < text.length && isSame(text.charAt(end), value.charAt(end - at))) end++;
    // The value `email` is left alone in the name `users_email_key`.
    const isInWord = WORD.test(text.charAt(at - 1)) || WORD.test(text.charAt(end));
    if (!isInWord || end - at > START_LENGTH) isValue.fill(1, at, end);
  }
}

/** Redis replaces a line break by a space. */
function isSame(quoted: string, sent: string): boolean {
  return quoted === sent || (quoted === ' ' && (sent === '\n' || sent === '\r'));
}
