import { pack, type Packed } from './bytes/output.js';
import { quote } from './json-text.js';
import { NameEndings } from './secrets/name-endings.js';
import { isValueKey, VALUE_KEYS } from './secrets/pairs.js';
import type { Redaction } from './secrets/redaction.js';

/** What a key means for the masking of its value. */
export const Role = {
  ordinary: 0,
  /** `redact.only` is set and does not list the key. */
  unlisted: 1,
  secret: 2,
  /** The value is a secret if a field beside it names one: `{ name: 'password', value }`. */
  value: 3,
  /** The value is often an error's message. */
  errorText: 4,
} as const;
export type Role = (typeof Role)[keyof typeof Role];

/**
 * The keys that recently followed a key, or the start of an entry. Keys usually come in the same
 * order again, so trying these first avoids a look-up.
 */
export interface Leader {
  follower: KnownKey | undefined;
  /**
   * The last key of a row in a list has two: the next row's first key, and the key after the list.
   */
  otherFollower: KnownKey | undefined;
}

export interface KnownKey extends Leader {
  readonly key: string;
  /** `"key":` */
  readonly json: Packed;
  /** `,"key":` */
  readonly afterComma: Packed;
  readonly role: Role;
}

const MOST_KEYS = 4096;
const LONGEST_KEY = 128;
/** Once the cache has been full, it keeps one new key in this many. A prime avoids patterns. */
const KEEP_ONE_IN = 61;

const ERROR_TEXT_KEYS = 'message msg error errors err exception reason detail details stack trace';
const ERROR_TEXT_KEY = new RegExp(`(?:${ERROR_TEXT_KEYS.replaceAll(' ', '|')})$`, 'i');

const emptyTable = (): Record<string, KnownKey | undefined> =>
  Object.create(null) as Record<string, KnownKey>;

/** Caches the bytes and the role of the keys that an app logs repeatedly. */
export class KeyTable {
  readonly start: Leader = { follower: undefined, otherFollower: undefined };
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
  find(key: string, previous: Leader): KnownKey | undefined {
    const expected = previous.follower;
    return expected !== undefined && expected.key === key ? expected : this.search(key, previous);
  }

  private search(key: string, previous: Leader): KnownKey | undefined {
    if (previous.otherFollower?.key === key) return previous.otherFollower;
    const known = this.keys[key];
    if (known !== undefined) {
      previous.otherFollower = previous.follower;
      return (previous.follower = known);
    }
    // Keys made from data, such as ids, cost more to cache than to write.
    return this.hasBeenFull && ++this.newKeys % KEEP_ONE_IN !== 0 ? undefined : this.learn(key);
  }

  learn(key: string): KnownKey {
    // A key may be a URL. The number separates two keys that differ only in their secrets.
    const shown = this.redaction?.maskText(key) ?? key;
    const json = `${quote(shown === key ? key : `${shown} #${++this.maskedKeys}`)}:`;
    const role = this.roleOf(key);
    const known = {
      key,
      json: pack(json),
      afterComma: pack(`,${json}`),
      role,
      follower: undefined,
      otherFollower: undefined,
    };
    if (key.length > LONGEST_KEY) return known;
    if (this.count++ >= MOST_KEYS) this.clear();
    return (this.keys[key] = known);
  }

  roleOf(key: string): Role {
    const { redaction } = this;
    if (redaction === undefined) return Role.ordinary;
    if (redaction.isUnlisted(key)) return Role.unlisted;
    if (!this.endings.mayEndAt(key, key.length)) return Role.ordinary;
    if (redaction.masksKey(key)) return Role.secret;
    if (isValueKey(key)) return Role.value;
    return ERROR_TEXT_KEY.test(key) ? Role.errorText : Role.ordinary;
  }

  /** The predictions are cleared too, or they could keep any number of removed keys alive. */
  private clear(): void {
    for (const leader of [this.start, ...Object.values(this.keys)] as Leader[])
      leader.follower = leader.otherFollower = undefined;
    this.keys = emptyTable();
    this.count = 1;
    this.hasBeenFull = true;
  }
}
