import { listSegments, segmentPath } from '../../../store/segment-files.js';
import { segmentLines } from '../../../store/segment-lines.js';
import type { RawText } from '../lines/raw-text.js';

const BATCH_SIZE = 256;

/** A store that is read as it grows. */
export class FollowedStore {
  /** The position of the next record to return. */
  private position = 0;
  /**
   * The current segment: its first position, the bytes read so far, and the position after them.
   */
  private segment = { first: -1, offset: 0, position: 0 };

  constructor(private readonly folder: string) {}

  /** The lines that were added since the last call. */
  *read(): Generator<RawText[]> {
    const firsts = listSegments(this.folder);
    for (const [index, first] of firsts.entries()) {
      const end = firsts[index + 1] ?? Infinity;
      if (end <= this.position) continue;
      if (first !== this.segment.first) this.segment = { first, offset: 0, position: first };
      const { segment } = this;
      let lines: RawText[] = [];
      for (const line of segmentLines(segmentPath(this.folder, first), segment.offset)) {
        if (segment.position >= end) break;
        segment.offset += line.length + 1;
        // A store that shrinks copies its newest records into new segments.
        if (segment.position++ < this.position) continue;
        this.position = segment.position;
        if (lines.push(line.toString('latin1')) < BATCH_SIZE) continue;
        yield lines;
        lines = [];
      }
      yield lines;
      if (end < Infinity) this.position = end;
    }
  }
}
