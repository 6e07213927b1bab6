import { out, pack, sizeOf } from './bytes/output.js';
import { writeNumber } from './bytes/write-number.js';
import { writeString } from './bytes/write-string.js';
import { LATEST_TIME, writeTime } from './bytes/write-time.js';
import type { CaptureRules } from './capture-rules.js';
import { errorParts, type ErrorParts, ignoreRejection, isError, unreadable } from './errors.js';
import { KeyRole, type NextKeys } from './key-cache.js';
import { isOrdinaryInstance, isPlainObject, replacementOf } from './replacements.js';
import { maskErrorFields } from './secrets/error-fields.js';
import { KnownSecrets } from './secrets/known-secrets.js';
import { isFlag, MASK } from './secrets/mask.js';
import { followsSecretName, namesSecret } from './secrets/pairs.js';
import { CUT, moreItems, TextCapture } from './text-capture.js';

type Fields = Record<string, unknown>;

/** The chain of objects that are being written, innermost first. It detects circular references. */
interface Parent {
  readonly value: unknown;
  readonly parent: Parent | undefined;
}

const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** The bytes of a date as JSON, and the room that an error's fixed keys take. */
const DATE_SIZE = 26;
const ERROR_ROOM = 32;

const TRUE = pack('true');
const FALSE = pack('false');
const NULL = pack('null');
const MASK_JSON = pack(`"${MASK}"`);
const VALUE_KEY = pack('"value":');
const ERROR_NAME = pack('{"name":');
const ERROR_MESSAGE = pack(',"message":');
const ERROR_STACK = pack(',"stack":');

/**
 * Writes the values of one entry to `out`. They are masked, cut and serialised in a single pass.
 * Those bytes are the only copy: a listener that needs objects parses them.
 *
 * Callers start at `properties`, `error` or `value`. Most methods are named for what they write.
 * Like `value`, they return false if the value was `undefined` and nothing was written.
 */
export class Capture extends TextCapture {
  /** Secrets that were masked in a field, and that the entry's text may also quote. */
  declare found: KnownSecrets | undefined;
  /** The keys that `properties` wrote last, or `undefined` if it wrote its argument as `value`. */
  declare keys: string[] | undefined;
  declare private parent: Parent | undefined;
  declare private lastKey: NextKeys;
  declare private isInError: boolean;

  constructor(rules: CaptureRules, used: number, known?: KnownSecrets) {
    super(rules, used, known);
    this.found = this.keys = this.parent = undefined;
    this.lastKey = rules.keys.start;
    this.isInError = false;
  }

  /** Writes an object's members, without the braces. Any other value becomes the member `value`. */
  properties(value: unknown): void {
    const start = out.size;
    this.keys = [];
    this.parent = undefined;
    try {
      if (isPlainObject(value)) {
        this.parent = { value, parent: undefined };
        this.members(value, 0, false);
        return;
      }
      out.packed(VALUE_KEY);
      // A bare string is often an error's message, or a stack that has no frames.
      const shown = typeof value === 'string' ? this.errorText(value, false) : value;
      if (!this.value(shown, 0)) return void (out.size = start);
    } catch (thrown) {
      out.size = start;
      out.packed(VALUE_KEY);
      this.string(unreadable(thrown));
    }
    // An object, such as a class instance, loses its `"value":{` and `}` and so becomes the
    // members.
    const first = start + sizeOf(VALUE_KEY);
    if (out.bytes[first] === OPEN_OBJECT && !isError(value)) {
      out.size--;
      out.remove(start, first + 1);
      return;
    }
    this.keys = undefined;
    if (!this.rules.redaction?.isUnlisted('value')) return;
    out.size = first;
    out.packed(MASK_JSON);
  }

  /** Writes any thrown value as a `LogError`. With `isBrief`, writes only its name and message. */
  error(thrown: unknown, isBrief = false): void {
    const { room } = this;
    const start = out.size;
    let parts: ErrorParts;
    this.keys = undefined;
    try {
      this.parent = { value: thrown, parent: undefined };
      parts = this.partsOf(thrown);
      // The fields of a brief error are read too, since they reveal which secrets its message
      // quotes.
      this.errorObject(isBrief ? { ...parts, stack: undefined } : parts, 0);
      if (!isBrief) return;
    } catch (failure) {
      parts = { name: 'Error', message: unreadable(failure) };
    }
    out.size = start;
    this.room = room;
    this.errorObject({ name: parts.name, message: parts.message }, 0);
  }

  /** Writes any value. Returns false for `undefined`, which an object leaves out. */
  value(value: unknown, depth: number): boolean {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'boolean' || value === null) {
      out.packed(value === null ? NULL : value ? TRUE : FALSE);
      this.room -= 5;
    } else if (typeof value === 'object') return this.object(value, depth);
    else if (value === undefined) return false;
    else if (typeof value === 'function') this.string(`[Function ${value.name || 'anonymous'}]`);
    else this.string((value as bigint | symbol).toString());
    return true;
  }

  // Choosing how to write a value.

  private number(value: number): void {
    const start = out.size;
    writeNumber(value);
    this.room -= out.size - start;
  }

  private object(value: object, depth: number): boolean {
    const { parent } = this;
    for (let each = parent; each !== undefined; each = each.parent) {
      if (each.value === value) return this.value('[Circular]', depth);
    }
    this.parent = { value, parent };
    try {
      if (Array.isArray(value) && this.rules.classFormatters.length === 0)
        return this.list(value, depth);
      return isPlainObject(value) ? this.record(value, depth) : this.instance(value, depth);
    } finally {
      this.parent = parent;
    }
  }

  /** Writes an object that is not plain, through its class formatter if it has one. */
  private instance(value: object, depth: number): boolean {
    const { classFormatters } = this.rules;
    const formatter =
      classFormatters.length > 0
        ? classFormatters.find((each) => value instanceof each.class)
        : undefined;
    const shown = formatter ? ignoreRejection(formatter.format(value as never)) : value;
    return this.nonPlain(shown, depth, 2);
  }

  /** `replacements` is a limit, since each `toJSON` could return another object with a `toJSON`. */
  private nonPlain(value: unknown, depth: number, replacements: number): boolean {
    if (typeof value !== 'object' || value === null) return this.value(value, depth);
    if (Array.isArray(value)) return this.list(value, depth);
    if (replacements > 0 && value instanceof Date && this.date(value)) return true;
    if (isOrdinaryInstance(value)) return this.record(value as Fields, depth);
    if (isError(value)) return this.errorObject(this.partsOf(value), depth);
    const other = replacements > 0 ? replacementOf(value, this.rules) : value;
    if (other === value) return this.record(value as Fields, depth);
    return this.nonPlain(ignoreRejection(other), depth, replacements - 1);
  }

  /**
   * The fast path for dates. Returns false, and writes nothing, if the date needs the slow path.
   */
  private date(date: Date): boolean {
    if (date.constructor !== Date || date.toJSON !== Date.prototype.toJSON) return false;
    const time = date.getTime();
    // The slow path writes it as a string, which can be masked and cut.
    const isSlow =
      this.searchesAll || this.room < 2 * DATE_SIZE || this.rules.limits.stringSize < DATE_SIZE - 2;
    if (isSlow || !(time >= 0 && time <= LATEST_TIME)) return false;
    writeTime(time);
    this.room -= DATE_SIZE;
    return true;
  }

  // Objects and lists.

  private record(value: Fields, depth: number): boolean {
    if (depth >= this.rules.limits.depth) return this.value(`${CUT} object`, depth);
    this.room -= 2;
    out.byte(OPEN_OBJECT);
    this.members(value, depth, false);
    out.byte(CLOSE_OBJECT);
    return true;
  }

  /** Writes the own enumerable members of `owner`, and a marker for those that do not fit. */
  private members(owner: Fields, depth: number, followsOthers: boolean): void {
    const keys = depth === 0 ? this.keys : undefined;
    let needsComma = followsOthers;
    let left = this.rules.limits.items;
    let omitted = 0;
    for (const key in owner) {
      if (!Object.prototype.hasOwnProperty.call(owner, key)) continue;
      if (left === 0 || omitted > 0) {
        omitted++;
        continue;
      }
      const start = out.size;
      const role = this.key(key, needsComma);
      const valueStart = out.size;
      // The first key is counted with a comma too.
      const keySize = valueStart - start + (needsComma ? 0 : 1);
      if (keySize > this.room) {
        out.size = start;
        omitted++;
        continue;
      }
      this.room -= keySize;
      try {
        const value = owner[key];
        // Strings and numbers are the usual values, so they skip the call to `value`.
        let isWritten = true;
        if (role !== KeyRole.ordinary)
          isWritten = this.sensitive(owner, key, value, role, depth + 1);
        else if (typeof value === 'string') this.string(value);
        else if (typeof value === 'number') this.number(value);
        else isWritten = this.value(value, depth + 1);
        if (!isWritten) {
          out.size = start;
          continue;
        }
      } catch (thrown) {
        out.size = valueStart;
        const isMasked = role === KeyRole.secret || role === KeyRole.unlisted;
        this.string(isMasked ? MASK : unreadable(thrown));
      }
      needsComma = true;
      left--;
      keys?.push(key);
    }
    if (omitted === 0) return;
    keys?.push(CUT);
    out.text(`${needsComma ? ',' : ''}"${CUT}":"${omitted} more"`);
  }

  /** Writes `"key":`, and returns the key's role. */
  private key(key: string, needsComma: boolean): KeyRole {
    const cached = this.rules.keys.find(key, this.lastKey);
    if (cached === undefined) return this.uncachedKey(key, needsComma);
    this.lastKey = cached;
    out.packed(needsComma ? cached.afterComma : cached.json);
    return cached.role;
  }

  /** Writes a key without caching it. A key that may need masking goes through the cache anyway. */
  private uncachedKey(key: string, needsComma: boolean): KeyRole {
    const { keys } = this.rules;
    if (needsComma) out.byte(COMMA);
    if (!this.searchesAll && writeString(key, this.names) === undefined) out.byte(COLON);
    else out.packed(keys.add(key).json);
    return keys.roleOf(key);
  }

  private list(items: readonly unknown[], depth: number): boolean {
    const { names } = this;
    const { limits } = this.rules;
    if (depth >= limits.depth) return this.value(`${CUT} list`, depth);
    const { length } = items;
    // One pair in a list of pairs, such as `[['authorization', 'Basic ...']]`.
    const isPair = length === 2 && Array.isArray(this.parent?.parent?.value);
    let previous: unknown;
    let index = 0;
    out.byte(OPEN_LIST);
    for (; index < length && index < limits.items && this.room > 0; index++) {
      if (index > 0) out.byte(COMMA);
      const start = out.size;
      try {
        const item = items[index] ?? null;
        if (
          typeof previous === 'string' &&
          names !== undefined &&
          followsSecretName(previous, item, index, isPair, names)
        ) {
          this.secret(item, false);
        } else if (!this.value(item, depth + 1)) out.packed(NULL);
        previous = item;
      } catch (thrown) {
        out.size = start;
        this.string(unreadable(thrown));
      }
      this.room -= 1;
    }
    this.room -= 2;
    if (index < length) out.text(`${index === 0 ? '' : ','}"${moreItems(length - index)}"`);
    out.byte(CLOSE_LIST);
    return true;
  }

  // Values that may be secrets.

  /** Writes the value of a key whose role is not `ordinary`. */
  private sensitive(
    owner: Fields,
    key: string,
    value: unknown,
    role: KeyRole,
    depth: number,
  ): boolean {
    switch (role) {
      case KeyRole.unlisted:
        return holdsCauses(key, value) ? this.value(value, depth) : this.masked(value);
      case KeyRole.secret:
        return this.secret(value, this.isInError);
      case KeyRole.value:
        return this.names && namesSecret(owner, key, this.names)
          ? this.secret(value, true)
          : this.value(value, depth);
      default:
        return this.value(this.errorTexts(value, this.isInError), depth);
    }
  }

  /** Masks a secret. With `mayBeQuoted`, it is also masked in the rest of the entry's text. */
  private secret(value: unknown, mayBeQuoted: boolean): boolean {
    if (isFlag(value)) return this.value(value, 0);
    if (mayBeQuoted && (typeof value === 'string' || typeof value === 'number'))
      this.addSecret(String(value));
    return this.masked(value);
  }

  private masked(value: unknown): boolean {
    this.room -= sizeOf(MASK_JSON);
    if (value !== undefined) out.packed(MASK_JSON);
    return value !== undefined;
  }

  private addSecret(secret: string): void {
    (this.found ??= new KnownSecrets()).add(secret);
  }

  // Errors.

  /** Takes an error apart, and masks the fields that hold input or a database's values. */
  private partsOf(thrown: unknown): ErrorParts {
    const parts = errorParts(thrown);
    const { redaction } = this.rules;
    if (redaction === undefined) return parts;
    return maskErrorFields(parts, redaction, (secret) => this.addSecret(secret));
  }

  private errorObject({ name, message, stack, rest }: ErrorParts, depth: number): boolean {
    const { isInError } = this;
    this.room -= ERROR_ROOM;
    // An error that a `toJSON` returns is spread into the properties.
    if (depth === 0) this.keys?.push('name', 'message', ...(stack === undefined ? [] : ['stack']));
    out.packed(ERROR_NAME);
    this.string(name);
    out.packed(ERROR_MESSAGE);
    this.string(this.errorText(message));
    if (stack !== undefined) {
      out.packed(ERROR_STACK);
      this.stack(stack);
    }
    if (rest !== undefined && depth >= this.rules.limits.depth) {
      out.text(`,"${CUT}":"its other properties"`);
    } else if (rest !== undefined) {
      this.isInError = true;
      this.members(rest, depth, true);
      this.isInError = isInError;
    }
    out.byte(CLOSE_OBJECT);
    return true;
  }
}

/** The errors inside an error are part of it, so `redact.only` need not list their keys. */
function holdsCauses(key: string, value: unknown): boolean {
  return (key === 'cause' || key === 'errors') && [value].flat().every(isError);
}
