/** A call's id starts with this many digits of the id of the scope that made the call. */
const SHARED_DIGITS = 10;
const CALL_NUMBERS = 16 ** (16 - SHARED_DIGITS);
let calls = 0;

/**
 * Returns the parent id for one outgoing call of a scope. W3C requires a new id for each call, but
 * no entry has that id. So it starts like the scope's own id, which lets `scopeKey` find the caller
 * of a remote scope.
 */
export function newCallId(spanId: string): string {
  calls = (calls % (CALL_NUMBERS - 1)) + 1;
  const number = (parseInt(spanId.slice(SHARED_DIGITS), 16) + calls) % CALL_NUMBERS;
  return scopeKey(spanId) + number.toString(16).padStart(16 - SHARED_DIGITS, '0');
}

/** Returns the part that a scope's id and the ids of its calls have in common. */
export function scopeKey(id: string): string {
  return id.slice(0, SHARED_DIGITS);
}
