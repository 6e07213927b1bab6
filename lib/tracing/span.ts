import type { Packed } from '../core/capture/bytes/output.js';
import type { SpanIds } from '../core/scope/scope.js';
import { newSpanId } from './ids.js';

/**
 * A scope's ids. The span id is generated on first use, so a scope that writes nothing needs none.
 */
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
    // `join` makes a flat string, which is faster for every entry of the scope to copy.
    return (this.text ??= [
      ',"activityId":"',
      this.activityId,
      '","spanId":"',
      this.spanId,
      '"',
    ].join(''));
  }
}
