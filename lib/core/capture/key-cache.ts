import { pack, type Packed } from './bytes/output.js';
import { quote } from './json-text.js';
import { NameEndings } from './secrets/name-endings.js';
import { isValueKey, VALUE_KEYS } from './secrets/pairs.js';
import type { Redaction } from './secrets/redaction.js';

/** What a key means for the masking of its value. */
export const KeyRole = {
  ordinary: 0,
  /** `redact.only` is set and does not list the key. */
  unlisted: 1,
  secret: 2,
  /** The value is a secret if a field beside it names one: `{ name: 'password', value }`. */
  value: 3,
  /** The value is often an error's message. */
  errorText: 4,
} as const;
export type KeyRole = (typeof KeyRole)[keyof typeof KeyRole];

/**
 * The keys that recently followed a key, or the start of an entry. Keys usually come in the same
 * order again, so trying these first avoids a look-up.
 */
export interface NextKeys {
  next: CachedKey | undefined;
  /**
   * The last key of a row in a list has two: the next row's first key, and the key after the list.
   */
  otherNext: CachedKey | undefined;
}

export interface CachedKey extends NextKeys {
  readonly key: string;
  /** `"key":` */
  readonly json: Packed;
  /** `,"key":` */
  readonly afterComma: Packed;
  readonly role: KeyRole;
}

const MAX_KEYS = 4096;
const MAX_KEY_LENGTH = 128;
/** Once the cache has been full, it keeps one new key in this many. A prime avoids patterns. */
const KEEP_ONE_IN = 61;

const ERROR_TEXT_KEYS = 'message msg error errors err exception reason detail details stack trace';
const ERROR_TEXT_KEY = new RegExp(`(?:${ERROR_TEXT_KEYS.replaceAll(' ', '|')})$`, 'i');

const emptyTable = (): Record<string, CachedKey | undefined> =>
  Object.create(null) as Record<string, CachedKey>;

/** Caches the bytes and the role of the keys that an app logs repeatedly. */
export class KeyCache {
  readonly start: NextKeys = { next: undefined, otherNext: undefined };
  // Not a Map, where a miss costs three times as much because it reads the other keys in a bucket.
  private keys = emptyTable();
  private count = 0;
  private hasBeenFull = false;
  private newKeys = 0;
  private maskedKeys = 0;

  /** The endings of all keys whose role is not `ordinary`. */
  private readonly endings: NameEndings;

  constructor(private readonly redaction: Redaction | undefined) {
    const secrets = redaction?.names.all ?? [];
    this.endings = new NameEndings([...secrets, ...VALUE_KEYS, ...ERROR_TEXT_KEYS.split(' ')]);
  }

  /** `previous` is the entry's previous key. Returns `undefined` if `key` is not worth caching. */
  find(key: string, previous: NextKeys): CachedKey | undefined {
    const expected = previous.next;
    return expected !== undefined && expected.key === key ? expected : this.search(key, previous);
  }

  private search(key: string, previous: NextKeys): CachedKey | undefined {
    if (previous.otherNext?.key === key) return previous.otherNext;
    const cached = this.keys[key];
    if (cached !== undefined) {
      previous.otherNext = previous.next;
      return (previous.next = cached);
    }
    // Keys made from data, such as ids, cost more to cache than to write.
    return this.hasBeenFull && ++this.newKeys % KEEP_ONE_IN !== 0 ? undefined : this.add(key);
  }

  add(key: string): CachedKey {
    // A key may be a URL. The number separates two keys that differ only in their secrets.
    const shown = this.redaction?.maskText(key) ?? key;
    const json = `${quote(shown === key ? key : `${shown} #${++this.maskedKeys}`)}:`;
    const role = this.roleOf(key);
    const cached = {
      key,
      json: pack(json),
      afterComma: pack(`,${json}`),
      role,
      next: undefined,
      otherNext: undefined,
    };
    if (key.length > MAX_KEY_LENGTH) return cached;
    if (this.count++ >= MAX_KEYS) this.clear();
    return (this.keys[key] = cached);
  }

  roleOf(key: string): KeyRole {
    const { redaction } = this;
    if (redaction === undefined) return KeyRole.ordinary;
    if (redaction.isUnlisted(key)) return KeyRole.unlisted;
    if (!this.endings.mayEndAt(key, key.length)) return KeyRole.ordinary;
    if (redaction.masksKey(key)) return KeyRole.secret;
    if (isValueKey(key)) return KeyRole.value;
    return ERROR_TEXT_KEY.test(key) ? KeyRole.errorText : KeyRole.ordinary;
  }

  /** The predictions are cleared too, or they could keep any number of removed keys alive. */
  private clear(): void {
    for (const each of [this.start, ...Object.values(this.keys)] as NextKeys[])
      each.next = each.otherNext = undefined;
    this.keys = emptyTable();
    this.count = 1;
    this.hasBeenFull = true;
  }
}
