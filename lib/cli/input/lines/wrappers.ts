import { type Fields, isUnfinished, objectEnd, parseObject } from './json-object.js';
import { DOCKER_PIECE } from './prefixes.js';
import { decodeRaw, encodeRaw, type RawText } from './raw-text.js';

/** What a tool has wrapped in a JSON line of its own. */
export interface Wrapped {
  /** Absent if journalctl has left the message out. */
  readonly content: RawText | undefined;
  /** Tells one program's output from another's. */
  readonly name: string;
  readonly time: unknown;
  /**
   * - `partial`: a later piece continues it.
   * - `last`: it ends a line.
   * - `open`: it has no line break, and is partial if earlier pieces are waiting.
   * - `chunk`: any run of output, as pm2 read it.
   */
  readonly kind: 'partial' | 'last' | 'open' | 'chunk';
}

/**
 * The keys that a wrapper starts with, as written or sorted. Other lines need not be parsed here.
 */
const FIRST_KEY = /^ *\{ ?"(?:[A-Z_]|(?:log|attrs|stream|message|app_name)")/;

const nameOf = (...parts: unknown[]): string =>
  parts
    .map((part) =>
      typeof part === 'string' || typeof part === 'number' ? String(part).slice(0, 128) : '',
    )
    .join();

function fromDocker({ log, stream, time }: Fields): Wrapped | undefined {
  if (typeof log !== 'string' || typeof stream !== 'string') return undefined;
  const content = encodeRaw(log);
  const name = nameOf(stream);
  if (content.endsWith('\n')) return { content, name, time, kind: 'last' };
  // Log shippers keep this shape, but take the line break off whole lines.
  const isPartial = content.length >= DOCKER_PIECE || isUnfinished(content);
  return { content, name, time, kind: isPartial ? 'partial' : 'open' };
}

/** journalctl prints a message that is not printable UTF-8 as a list of its bytes. */
function journalMessage(message: unknown): RawText | undefined {
  if (typeof message === 'string') return encodeRaw(message);
  if (!Array.isArray(message) || !message.every(Number.isInteger)) return undefined;
  return Buffer.from(message as number[]).toString('latin1');
}

function fromJournal(line: Fields): Wrapped | undefined {
  const { __REALTIME_TIMESTAMP: microseconds, MESSAGE: message } = line;
  const content = journalMessage(message);
  if (typeof microseconds !== 'string' || (content === undefined && message !== null)) {
    return undefined;
  }
  // The second pair is from Docker's journald driver, whose streams differ in their priority.
  const isPartial =
    line._LINE_BREAK === 'line-max' ||
    (line.CONTAINER_PARTIAL_MESSAGE === 'true' && line.CONTAINER_PARTIAL_LAST !== 'true');
  return {
    content,
    name: nameOf(line._STREAM_ID ?? nameOf(line.CONTAINER_ID, line.PRIORITY)),
    time: Number(microseconds) / 1000,
    kind: isPartial ? 'partial' : 'last',
  };
}

function fromPm2(line: Fields): Wrapped | undefined {
  const { message, type, timestamp: time } = line;
  const isOutput = (type === 'out' || type === 'err') && typeof line.app_name === 'string';
  if (!isOutput || typeof message !== 'string') return undefined;
  return { content: encodeRaw(message), name: nameOf(line.process_id, type), time, kind: 'chunk' };
}

/** Reads a line of Docker's json-file driver, of `journalctl -o json`, or of pm2's JSON forms. */
export function unwrap(line: RawText): Wrapped | undefined {
  if (!FIRST_KEY.test(line)) return undefined;
  const fields = parseObject(decodeRaw(line));
  if (typeof fields !== 'object' || fields.level !== undefined) return undefined;
  return fromDocker(fields) ?? fromJournal(fields) ?? fromPm2(fields);
}

/** An object that is no member of another, with the time that `pm2 start --time` puts before it. */
const LINE_START =
  /\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:. +Z-]{0,20}: \{(?=")|(?<![:,[] ?)\{(?="(?![,:}\]]))|(?<=\})\{$/g;

/** Cuts off the plain text that follows the object which opens at `brace`. */
function splitAfterObject(text: RawText, brace: number): RawText[] {
  const end = brace < 0 ? -1 : objectEnd(text, brace);
  // In the rest of a cut line, the object may be a member of another.
  if (end < 0 || /^[,}\]]/.test(text.slice(end))) return [text];
  return [text.slice(0, end), text.slice(end)];
}

/** The lines of a chunk from pm2. `pm2 logs --json` removes the line breaks between them. */
export function* linesOfChunk(chunk: RawText): Generator<RawText> {
  for (const text of chunk.split(/\r?\n/)) {
    let start = 0;
    let brace = -1;
    for (const match of text.matchAll(LINE_START)) {
      const next = match.index + match[0].length - 1;
      const line = text.slice(start, match.index);
      // At the very end, too little follows the brace to show that it is not inside a string.
      if (next >= text.length - 2 && brace >= 0 && objectEnd(line, brace) < 0) break;
      yield* splitAfterObject(line, brace);
      start = match.index;
      brace = next - start;
    }
    yield* splitAfterObject(text.slice(start), brace);
  }
}
