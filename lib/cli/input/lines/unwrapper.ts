import { isUnfinished, objectEnd } from './json-object.js';
import { MAX_LINE_SIZE } from './line-splitter.js';
import { afterPrefix, prefixOf } from './prefixes.js';
import { type RawText, withoutColours } from './raw-text.js';
import { linesOfChunk, unwrap, type Wrapped } from './wrappers.js';

/** Receives the lines as the programs wrote them. */
export interface LineHandler {
  /** Returns whether the line is an entry. */
  entry(line: RawText, origin: Origin): boolean;
  /** A line that is not an entry, with its prefixes. */
  text(line: RawText): void;
  warn(warning: string): void;
}

/** The prefixes and wrappers that were removed from a line. */
export interface Origin {
  /** The names in its prefixes and wrappers. The pieces of one line have the same. */
  readonly stream: string;
  readonly prefixes: RawText;
  /** The time in the innermost of them that has one. */
  readonly time: unknown;
  readonly layers: number;
  /** The innermost tool may cut a line without saying so, as pm2 and journalctl's short forms do. */
  readonly mayCut: boolean;
}

/** The start of a line whose rest has not come yet. */
interface PendingLine {
  readonly text: RawText;
  readonly origin: Origin;
}

/** The most prefixes and wrappers that are removed from one line. */
const MAX_LAYERS = 8;

const MAX_PENDING = 128;
/** An unmarked piece that is shorter than this is taken for the last of its line. */
const MIN_MIDDLE_PIECE = 8 * 1024;

const NO_WRAPPER: Origin = { stream: '', prefixes: '', time: undefined, layers: 0, mayCut: false };
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const JOURNAL_BLOB = /^\[[\d.]+[BKM] blob data\]$/;
const JOURNAL_ADVICE = 'journalctl left out long or unprintable messages; run it with --all';

/** Removes what Docker, Kubernetes, journalctl and pm2 put around lines, and joins cut lines. */
export class Unwrapper {
  /** By stream, oldest first. Together they are no longer than the longest line. */
  private readonly pending = new Map<string, PendingLine>();
  private pendingLength = 0;

  constructor(private readonly handler: LineHandler) {}

  push(line: RawText): void {
    this.read(line, NO_WRAPPER);
  }

  /** Passes on the lines whose rest never came. */
  end(): void {
    for (const [stream, { text, origin }] of this.pending) {
      this.take(stream);
      this.read(text, { ...origin, mayCut: false });
    }
  }

  private read(given: RawText, origin: Origin): void {
    let line = withoutColours(given);
    if (origin.mayCut && line !== '' && this.continues(line, origin)) return;
    // Files that were joined have a byte order mark in their middle.
    while (line.startsWith(BYTE_ORDER_MARK)) line = line.slice(BYTE_ORDER_MARK.length);
    const prefix = line.startsWith('{') || origin.layers >= MAX_LAYERS ? undefined : prefixOf(line);
    if (prefix !== undefined) {
      const inner: Origin = {
        stream: `${origin.stream}\n${prefix.name}`,
        prefixes: origin.prefixes + prefix.text,
        time: prefix.time ?? origin.time,
        layers: origin.layers + 1,
        mayCut: prefix.isPartial === undefined,
      };
      if (inner.mayCut) this.read(afterPrefix(line, prefix), inner);
      else this.join(line.slice(prefix.text.length), prefix.isPartial === true, inner);
    } else if (this.readObject(line, origin)) {
      return;
    } else if (origin.mayCut && isUnfinished(line)) {
      this.hold(origin.stream, { text: line, origin });
    } else {
      if (origin.mayCut && JOURNAL_BLOB.test(line)) this.handler.warn(JOURNAL_ADVICE);
      this.handler.text(origin.prefixes + line);
    }
  }

  /** Returns whether the line is a wrapper or an entry. */
  private readObject(line: RawText, origin: Origin): boolean {
    const wrapped = origin.layers < MAX_LAYERS ? unwrap(line) : undefined;
    if (wrapped === undefined) return this.handler.entry(line, origin);
    this.readWrapped(wrapped, origin);
    return true;
  }

  private readWrapped({ content, name, time, kind }: Wrapped, outer: Origin): void {
    const origin: Origin = {
      stream: `${outer.stream}\n${name}`,
      prefixes: outer.prefixes,
      time: time ?? outer.time,
      layers: outer.layers + 1,
      mayCut: kind === 'chunk',
    };
    if (content === undefined) {
      this.handler.warn(JOURNAL_ADVICE);
      this.handler.text('[a message that journalctl left out]');
    } else if (kind === 'chunk') {
      for (const line of linesOfChunk(content)) if (line !== '') this.read(line, origin);
    } else {
      const isPartial = kind === 'partial' || (kind === 'open' && this.pending.has(origin.stream));
      this.join(content, isPartial, origin);
    }
  }

  /** Takes a piece from a tool that says whether the line goes on. */
  private join(piece: RawText, isPartial: boolean, origin: Origin): void {
    const text = (this.take(origin.stream)?.text ?? '') + piece;
    if (isPartial) this.hold(origin.stream, { text, origin });
    else for (const line of text.split(/\r?\n/)) if (line !== '') this.read(line, origin);
  }

  /** Returns whether the piece is more of an unfinished line. If not, that line is passed on. */
  private continues(piece: RawText, origin: Origin): boolean {
    const pending = this.pending.size === 0 ? undefined : this.take(origin.stream);
    if (pending === undefined) return false;
    const text = pending.text + piece;
    if (piece.endsWith('}') && this.readObject(text, pending.origin)) return true;
    const isWhole = piece.startsWith('{') && objectEnd(piece) === piece.length;
    if (piece.length >= MIN_MIDDLE_PIECE && !isWhole) {
      this.hold(origin.stream, { text, origin: pending.origin });
      return true;
    }
    this.handler.text(pending.origin.prefixes + pending.text);
    return false;
  }

  private hold(stream: string, pending: PendingLine): void {
    this.pending.set(stream, pending);
    this.pendingLength += pending.text.length;
    for (const [oldest, { text, origin }] of this.pending) {
      if (this.pending.size <= MAX_PENDING && this.pendingLength <= MAX_LINE_SIZE) return;
      this.take(oldest);
      this.handler.text(origin.prefixes + text);
    }
  }

  private take(stream: string): PendingLine | undefined {
    const pending = this.pending.get(stream);
    if (pending === undefined) return undefined;
    this.pending.delete(stream);
    this.pendingLength -= pending.text.length;
    return pending;
  }
}
