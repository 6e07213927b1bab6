import type { LogEntry } from '../../../core/entry/entry.js';
import { parseLevel } from '../../../core/entry/levels.js';
import { MAX_NESTING } from '../../../core/entry/nesting.js';
import { readEntry } from '../../../core/entry/read-entry.js';
import { type Fields, parseObject } from '../lines/json-object.js';
import { decodeRaw, type RawText } from '../lines/raw-text.js';
import { type LineHandler, type Origin, Unwrapper } from '../lines/unwrapper.js';
import { entryFields } from './entry-fields.js';
import { timeOf } from './other-loggers.js';
import type { Prefilter } from './prefilter.js';

/** A line that was read: an entry, or any other text. */
export type LogRecord = EntryRecord | TextRecord;

export interface EntryRecord {
  /** The entry's time or, if its line had none, that of the entry before it. */
  readonly time: number;
  readonly entry: LogEntry;
  /** The entry's `id` was in the line, rather than made for it just now. */
  readonly hasId: boolean;
}

export interface TextRecord {
  /** The time of the entry before it, so that it stays after that entry when files are merged. */
  readonly time: number;
  readonly entry?: undefined;
  /** Not escaped. */
  readonly text: string;
}

/** How many characters of a line a warning quotes, so that the line can be found. */
const QUOTED_LENGTH = 60;

/** Tools that rewrite JSON often put a space before the hour, or no colon in the offset. */
function withIsoTime(fields: Fields): Fields {
  if (typeof fields.time !== 'string') return fields;
  return { ...fields, time: fields.time.replace(' ', 'T').replace(/([+-]\d\d)(\d\d)$/, '$1:$2') };
}

/** Makes the records of one input. */
class RecordBuilder implements LineHandler {
  private records: LogRecord[] = [];
  private time = -Infinity;
  private hasEntry = false;
  /** The last line that the prefilter skipped, unless an entry has come since. */
  private skipped: RawText | undefined;
  private readonly warned = new Set<string>();

  constructor(
    private readonly onWarning: (warning: string) => void,
    private readonly canSkip: Prefilter | undefined,
  ) {}

  /** Returns whether the prefilter skips the line. */
  skips(line: RawText, prefixes: RawText): boolean {
    // The first entry is always parsed, so that it is known whether the input has any.
    if (!this.hasEntry || this.canSkip?.(line, prefixes) !== true) return false;
    this.skipped = line;
    return true;
  }

  entry(line: RawText, { prefixes, time, layers }: Origin): boolean {
    return (layers > 0 && this.skips(line, prefixes)) || this.parse(line, time);
  }

  text(line: RawText): void {
    const text = this.decode(line);
    if (text.trim() === '') return;
    this.catchUp();
    this.records.push({ time: this.time, text });
  }

  /** Only the first warning of each kind is reported. */
  warn(warning: string, kind = warning): void {
    if (!this.warned.has(kind)) this.onWarning(warning);
    this.warned.add(kind);
  }

  /** The records that were made since the last call. */
  take(): LogRecord[] {
    this.catchUp();
    const { records } = this;
    this.records = [];
    return records;
  }

  /** Parses the last skipped line after all, since the merge must know the time that was reached. */
  private catchUp(): void {
    const { skipped } = this;
    this.skipped = undefined;
    if (skipped !== undefined) this.parse(skipped, undefined);
  }

  private decode(line: RawText): string {
    const text = decodeRaw(line);
    if (text.includes('\ufffd')) {
      this.warn(
        'some text is not UTF-8, and shows as \ufffd; iconv converts a file in another code page',
      );
    }
    return text;
  }

  private parse(line: RawText, outerTime: unknown): boolean {
    const data = parseObject(this.decode(line));
    if (data === undefined) return false;
    if (data === 'too deep') return this.refuse(line, `it nests more than ${MAX_NESTING} deep`);
    const { fields, mayLackTime } = entryFields(data);
    if (mayLackTime) fields.time ??= timeOf(outerTime);
    const lacksTime = mayLackTime === true && fields.time === undefined;
    if (lacksTime) fields.time = Date.now();

    let entry = readEntry(fields);
    if (typeof entry === 'string') entry = readEntry(withIsoTime(fields));
    if (typeof entry === 'string') {
      const looksLikeEntry =
        Array.isArray(data.categories) || parseLevel(fields.level) !== undefined;
      return looksLikeEntry && this.refuse(line, entry);
    }
    if (lacksTime) {
      this.warn('some entries have no time in a known form, and show the time of reading instead');
      this.catchUp();
    } else {
      this.time = entry.time;
    }
    this.hasEntry = true;
    this.skipped = undefined;
    this.records.push({ time: this.time, entry, hasId: fields.id === entry.id });
    return true;
  }

  private refuse(line: RawText, reason: string): false {
    const start = decodeRaw(line.slice(0, 4 * QUOTED_LENGTH)).slice(0, QUOTED_LENGTH);
    this.warn(`a line is taken as plain text, since ${reason}; it starts with ${start}`, 'refused');
    return false;
  }
}

/**
 * Returns a function that turns the lines of one input into records, a batch at a time. With
 * `isLast`, it also returns the unfinished lines. Blank lines produce no record, and nor do most of
 * those that `canSkip` accepts.
 */
export function recordReader(
  warn: (warning: string) => void,
  canSkip?: Prefilter,
): (lines: readonly RawText[], isLast?: boolean) => LogRecord[] {
  const builder = new RecordBuilder(warn, canSkip);
  const unwrapper = new Unwrapper(builder);
  return (lines, isLast = false) => {
    for (const line of lines) if (line !== '' && !builder.skips(line, '')) unwrapper.push(line);
    if (isLast) unwrapper.end();
    return builder.take();
  };
}
