import { type Segment, segmentPath } from './segment-files.js';
import { segmentLines } from './segment-lines.js';

/** How much one read may return. It returns at least one record if there is any. */
export interface ReadLimits {
  readonly records?: number;
  readonly bytes?: number;
}

/** Consecutive records. `next - first` exceeds their number only if files were damaged or removed. */
export interface Records {
  readonly records: string[];
  /** The position of the first record. It is later than requested if older records are gone. */
  readonly first: number;
  /** The position for the next read, and the one to acknowledge once these records are handled. */
  readonly next: number;
}

/**
 * Reads records by position. It remembers where it stopped, so that the next read needs no search.
 */
export class SegmentReader {
  private cursor = { segment: -1, position: 0, offset: 0 };

  constructor(private readonly folder: string) {}

  read(segments: readonly Segment[], first: number, end: number, limits: ReadLimits): Records {
    const { records: maxRecords = 1000, bytes: maxBytes = 1024 * 1024 } = limits;
    const records: string[] = [];
    let bytes = 0;
    for (const [index, { first: segment }] of segments.entries()) {
      const segmentEnd = segments[index + 1]?.first ?? end;
      if (segmentEnd <= first) continue;
      const resumes = this.cursor.segment === segment && this.cursor.position <= first;
      let { position, offset } = resumes ? this.cursor : { position: segment, offset: 0 };
      for (const line of segmentLines(segmentPath(this.folder, segment), offset)) {
        if (position >= segmentEnd) break;
        if (position >= first) {
          bytes += line.length + 1;
          if (records.length > 0 && (records.length >= maxRecords || bytes > maxBytes)) {
            this.cursor = { segment, position, offset };
            return { records, first, next: position };
          }
          records.push(line.toString());
        }
        position++;
        offset += line.length + 1;
      }
      this.cursor = { segment, position, offset };
    }
    return { records, first, next: Math.max(first, end) };
  }
}
