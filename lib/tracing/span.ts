import type { Packed } from '../core/capture/bytes/output.js';
import type { SpanIds } from '../core/scope/scope.js';
import { newSpanId } from './ids.js';

/** Ids are drawn when first read, so a scope that writes nothing pays for none. */
export class Span implements SpanIds {
  packed: Packed | undefined;
  private text: string | undefined;

  constructor(
    readonly activityId: string,
    private id: string | undefined,
  ) {}

  get spanId(): string {
    return (this.id ??= newSpanId());
  }

  get json(): string {
    // Joined, not concatenated: every entry of the scope copies this text.
    return (this.text ??= [
      ',"activityId":"',
      this.activityId,
      '","spanId":"',
      this.spanId,
      '"',
    ].join(''));
  }
}
