import { KeyCache } from './key-cache.js';
import { type Redaction, redactionOf, type RedactSettings } from './secrets/redaction.js';
import { FrameCache, MessageCache } from './text-caches.js';

/** The `limits` option, with sizes in bytes. */
export interface Limits {
  readonly depth: number;
  /** Members of one list, object, map or set. */
  readonly items: number;
  /** Bytes of one string. */
  readonly stringSize: number;
  /** Bytes of one entry. */
  readonly entrySize: number;
}

/**
 * Sets how instances of a class are logged. The result of `format` is captured in their place.
 * @example { class: Money, format: (money: Money) => `${money.amount} ${money.currency}` }
 */
export interface ClassFormatter<Instance = never> {
  readonly class: abstract new (...args: never[]) => unknown;
  readonly format: (instance: Instance) => unknown;
}

/** The limits when no setting names them. */
export const DEFAULT_LIMITS: Limits = {
  depth: 12,
  items: 1000,
  stringSize: 32 * 1024,
  entrySize: 256 * 1024,
};

/** The settings that decide how values are captured. */
export interface CaptureSettings {
  readonly redact?: RedactSettings | false;
  readonly limits?: Partial<Limits>;
  readonly classFormatters?: readonly ClassFormatter[];
}

/** The settings that capture follows, with the caches that are valid for those settings. */
export class CaptureRules {
  readonly limits: Limits;
  readonly redaction: Redaction | undefined;
  readonly classFormatters: readonly ClassFormatter[];
  readonly keys: KeyCache;
  /** One cache for each `MessageKind`, since each kind is masked by different rules. */
  readonly messages = [new MessageCache(), new MessageCache(), new MessageCache()] as const;
  readonly frames = new FrameCache();
  /** A plain string up to this length may use all the remaining room, instead of half. */
  readonly maxPlain: number;

  constructor(settings: CaptureSettings) {
    const { limits } = settings;
    this.limits = {
      depth: limits?.depth ?? DEFAULT_LIMITS.depth,
      items: limits?.items ?? DEFAULT_LIMITS.items,
      stringSize: limits?.stringSize ?? DEFAULT_LIMITS.stringSize,
      entrySize: limits?.entrySize ?? DEFAULT_LIMITS.entrySize,
    };
    this.redaction = redactionOf(settings.redact);
    this.classFormatters = settings.classFormatters ?? [];
    this.keys = new KeyCache(this.redaction);
    this.maxPlain = this.redaction?.searchesAllText
      ? -1
      : Math.min(this.limits.stringSize, this.limits.entrySize >> 3);
  }
}
