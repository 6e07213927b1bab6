import { isError } from '../core/capture/errors.js';
import { MASK } from '../core/capture/secrets/mask.js';
import { withoutValues } from './statement-values.js';

/** A shorter value is more likely to be a word of the message itself. */
const MIN_VALUE_LENGTH = 4;
/** A message is searched once for each value, so a longer one is cut first. */
const MAX_MESSAGE_LENGTH = 2000;
/** A message may have only a part of a long value, so a value is known by its start. */
const START_LENGTH = 32;
/** A value this long is masked even in the middle of a word. */
const UNMISTAKABLE_LENGTH = 12;
const MAX_DEPTH = 6;

const WORD = /\w/;
const QUOTED = /^(?:[a-z]&?)?'([^]*)'$|^(\$[^$]*\$)([^]*)\2$/i;

/**
 * Returns the error to log for a failed query. The masking of errors knows PostgreSQL's usual
 * messages, but a trigger or a server in another language may quote a value in any words. Here the
 * values are known, so they can be looked for. The app's own error is not changed.
 */
export function withoutSentValues(error: unknown, sql: string, values: unknown): unknown {
  if (!isError(error)) return error;
  const searched = error.message.slice(0, MAX_MESSAGE_LENGTH);
  const found = new Set<string>();
  function lookFor(value: unknown, depth = 0): void {
    if (Array.isArray(value)) {
      if (depth < MAX_DEPTH) for (const item of value) lookFor(item, depth + 1);
    } else if (['string', 'number', 'bigint'].includes(typeof value)) {
      const text = String(value);
      const isQuoted = searched.includes(text.slice(0, START_LENGTH));
      if (isQuoted && text.length >= MIN_VALUE_LENGTH) found.add(text);
    }
  }
  lookFor(values);
  withoutValues(sql, 'postgresql', Infinity, (literal) => lookFor(valueOf(literal)));
  // The longest go first, since one value may be a part of another.
  const longestFirst = [...found].sort((left, right) => right.length - left.length);
  const masked = longestFirst.reduce(maskValue, searched);
  if (masked === error.message) return error;
  // The cut may have left too little of a value to know it by.
  const message = searched === error.message ? masked : `${masked.slice(0, -START_LENGTH)}…`;
  // The masking of errors learns of other values from the fields.
  return { ...error, name: error.name, message };
}

function valueOf(literal: string): string {
  const [, quoted, , dollarQuoted] = QUOTED.exec(literal) ?? [];
  const escapes = /^e/i.test(literal) ? /'(')|\\(['\\])/g : /'(')()/g;
  return quoted?.replace(escapes, '$1$2') ?? dollarQuoted ?? literal;
}

/** A value such as `email` is left alone inside a name such as `users_email_key`. */
function maskValue(message: string, value: string): string {
  const start = value.slice(0, START_LENGTH);
  let masked = '';
  let copied = 0;
  for (let at = message.indexOf(start); at >= 0;) {
    let end = at + start.length;
    while (end < message.length && message[end] === value[end - at]) end++;
    const isInWord = WORD.test(message.charAt(at - 1)) || WORD.test(message.charAt(end));
    const isMasked = !isInWord || end - at >= UNMISTAKABLE_LENGTH;
    if (isMasked) {
      masked += message.slice(copied, at) + MASK;
      copied = end;
    }
    at = message.indexOf(start, isMasked ? end : at + 1);
  }
  return masked + message.slice(copied);
}
