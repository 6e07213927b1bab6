import type { ClassFormatter, Limits, Settings } from '../writer/settings.js';
import { KeyCache } from './key-cache.js';
import { type Redaction, redactionOf } from './secrets/redaction.js';
import { FrameCache, MessageCache } from './text-caches.js';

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
      depth: limits?.depth ?? 12,
      items: limits?.items ?? 1000,
      stringSize: limits?.stringSize ?? 32 * 1024,
      entrySize: limits?.entrySize ?? 256 * 1024,
    };
    this.redaction = redactionOf(settings);
    this.classFormatters = settings.classFormatters ?? [];
    this.keys = new KeyCache(this.redaction);
    this.maxPlain = this.redaction?.searchesAllText
      ? -1
      : Math.min(this.limits.stringSize, this.limits.entrySize >> 3);
  }
}
