import type { ClassFormatter, Limits, Settings } from '../writer/settings.js';
import { KeyCache } from './key-cache.js';
import { MessageCache } from './known-messages.js';
import { FrameCache } from './recent-frames.js';
import { type Redaction, redactionOf } from './secrets/redaction.js';

export const DEFAULT_LIMITS: Limits = {
  depth: 12,
  items: 1000,
  stringSize: 32 * 1024,
  entrySize: 256 * 1024,
};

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

  constructor(settings: Pick<Settings, 'limits' | 'redact' | 'classFormatters'>) {
    const { limits } = settings;
    this.limits = {
      depth: limits?.depth ?? DEFAULT_LIMITS.depth,
      items: limits?.items ?? DEFAULT_LIMITS.items,
      stringSize: limits?.stringSize ?? DEFAULT_LIMITS.stringSize,
      entrySize: limits?.entrySize ?? DEFAULT_LIMITS.entrySize,
    };
    this.redaction = redactionOf(settings);
    this.classFormatters = settings.classFormatters ?? [];
    this.keys = new KeyCache(this.redaction);
    this.maxPlain = this.redaction?.searchesAllText
      ? -1
      : Math.min(this.limits.stringSize, this.limits.entrySize >> 3);
  }
}
