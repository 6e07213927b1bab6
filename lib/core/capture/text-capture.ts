import { out, sizeOf } from './bytes/output.js';
import { writeMasked, writeString } from './bytes/write-string.js';
import type { CaptureRules } from './capture-rules.js';
import { isPlainText, toJson } from './json-text.js';
import { maskErrorText } from './secrets/error-text.js';
import type { KnownSecrets } from './secrets/known-secrets.js';
import type { SecretNames } from './secrets/secret-names.js';
import { FIRST_FRAME } from './secrets/text-secrets.js';

/** A warning may quote an error's message. The message of an entry with an error probably does. */
export const MessageKind = { ordinary: 0, warning: 1, withError: 2 } as const;
export type MessageKind = (typeof MessageKind)[keyof typeof MessageKind];

/** Bytes reserved in an entry for our own fields and for truncation markers. */
const RESERVE = 1024;

/** The most bytes that a truncation marker takes. */
const MARKER_ROOM = 48;

/**
 * How far past a string's limit secrets are searched for, so that a cut never leaves half of one.
 */
const LOOKAHEAD = 4096;

/** The truncation marker. It is used as a key and as the start of a value. */
export const CUT = '[Truncated]';

/** Returns the marker for members that a limit left out. */
export function moreItems(count: number): string {
  return `${CUT} ${count} more`;
}

/** Writes the strings of one entry to `out`, masked, and cut to the room that the entry has left. */
export class TextCapture {
  // `declare` avoids field initialisers, which would set each field twice for every entry.
  declare protected readonly rules: CaptureRules;
  declare protected readonly names: SecretNames | undefined;
  /**
   * Whether every text must be searched before it is written, even one without any of `TRIGGERS`.
   */
  declare protected readonly searchesAll: boolean;
  /** Bytes left before the entry's limit. */
  declare protected room: number;
  declare private readonly known: KnownSecrets | undefined;

  /** `used` is the room that shared parts take. The `known` secrets are masked in every text. */
  constructor(rules: CaptureRules, used: number, known?: KnownSecrets) {
    this.rules = rules;
    this.names = rules.redaction?.names;
    this.searchesAll = known !== undefined || rules.redaction?.searchesAllText === true;
    this.room = rules.limits.entrySize - RESERVE - used;
    this.known = known;
  }

  /** Takes room for one more item of a list. Returns false if there is none. */
  takeItem(index: number): boolean {
    return index < this.rules.limits.items && --this.room > 0;
  }

  /** Writes a string. Returns true if it was neither cut nor masked. */
  string(text: string): boolean {
    const { room } = this;
    const start = out.size;
    const { stringSize } = this.rules.limits;
    if (text.length <= stringSize) {
      const isSame = this.searchesAll ? this.writeSearched(text) : writeMasked(text, this.names);
      const size = out.size - start;
      if (size <= room >> 1 && size - 2 <= stringSize) {
        this.room = room - size;
        return isSame;
      }
      out.size = start;
    }
    const isWhole = this.maskAndCut(text);
    this.room -= out.size - start;
    return isWhole;
  }

  /** Writes an entry's message, as `string` does. */
  message(text: string, kind: MessageKind): boolean {
    const messages = this.rules.messages[kind];
    const cached = this.known === undefined ? messages.find(text) : undefined;
    if (cached === undefined || 2 * sizeOf(cached.json) > this.room)
      return this.newMessage(text, kind);
    out.packed(cached.json);
    this.room -= cached.room;
    return true;
  }

  private newMessage(text: string, kind: MessageKind): boolean {
    const shown =
      kind === MessageKind.ordinary ? text : this.errorText(text, kind === MessageKind.withError);
    const { room } = this;
    const start = out.size;
    if (!this.string(shown) || shown !== text) return false;
    const isUnescaped = out.size - start === text.length + 2;
    const isShort = text.length <= this.rules.maxPlain;
    // Format version 1 does not count a plain message's quotes, and that decides where a cut falls.
    // These tests give the result of `isPlainText` without reading the message again.
    if (isUnescaped && isShort && !text.includes('=') && !text.includes('@')) this.room += 2;
    this.rules.messages[kind].offer(text, start, room - this.room);
    return true;
  }

  /**
   * Writes a stack. The first part is masked each time, and the frames usually come from a cache.
   */
  protected stack(stack: string): void {
    const { frames: cache, maxPlain } = this.rules;
    const first = stack.indexOf(FIRST_FRAME);
    // A short stack fits even at six bytes a character, so it needs no cutting.
    const isShort = stack.length * 6 <= Math.min(maxPlain, this.room >> 1);
    if (first < 0 || !isShort || this.searchesAll) return void this.string(this.errorText(stack));

    const start = out.size;
    writeMasked(this.errorText(stack.slice(0, first)), this.names);
    const seam = --out.size;
    const frames = stack.slice(first);
    if (!cache.write(frames)) {
      // The frames' opening quote overwrites the last byte of the first part, which is then
      // restored.
      const last = out.view.getUint8(--out.size);
      writeMasked(this.errorText(frames), this.names);
      out.view.setUint8(seam - 1, last);
      cache.add(frames, seam);
    }
    this.room -= out.size - start;
  }

  /** Masks the values that an error's message quotes. Without `isError`, it may be other text. */
  protected errorText(text: string, isError = true): string {
    const { redaction } = this.rules;
    return redaction === undefined ? text : maskErrorText(text, redaction, isError);
  }

  /** Like `errorText`, also for a list of messages such as the lines of a stack. */
  protected errorTexts(value: unknown, isError: boolean): unknown {
    if (typeof value === 'string') return this.errorText(value, isError);
    if (!Array.isArray(value) || typeof value[0] !== 'string') return value;
    const { items } = this.rules.limits;
    return value.map((item: unknown, index) =>
      index < items && typeof item === 'string' ? this.errorText(item, isError) : item,
    );
  }

  private mask(text: string): string {
    return this.rules.redaction?.maskText(this.known?.mask(text) ?? text) ?? text;
  }

  private writeSearched(text: string): boolean {
    const masked = this.mask(text);
    writeString(masked);
    return masked === text;
  }

  /** The slow path, for text that may not fit. Returns true if it was neither cut nor masked. */
  private maskAndCut(text: string): boolean {
    const { room } = this;
    const { limits, maxPlain } = this.rules;
    const mask = (part: string): string => this.mask(part);
    const fits = text.length <= maxPlain && text.length < room;
    if (fits && isPlainText(text) && mask(text) === text) {
      writeString(text);
      return true;
    }
    // Any other string takes at most half of the remaining room, so that later fields still fit.
    out.text(cutString(text, mask, limits.stringSize, Math.max(room >> 1, MARKER_ROOM)));
    return false;
  }
}

/** Masks `text`, cuts it to `stringSize`, and returns JSON of at most `room` bytes. */
function cutString(
  text: string,
  mask: (text: string) => string,
  stringSize: number,
  room: number,
): string {
  const limit = Math.min(stringSize, room);
  const whole = text.length <= limit + LOOKAHEAD;
  const start = whole ? text : text.slice(0, limit + LOOKAHEAD);
  const masked = mask(start);
  if (whole && (masked.length * 3 <= limit || Buffer.byteLength(masked) <= limit)) {
    const json = toJson(masked);
    if (json.length * 3 <= room || Buffer.byteLength(json) <= room) return json;
  }

  const safe = whole ? masked : masked.slice(0, -LOOKAHEAD);
  const length = masked.length + text.length - start.length;
  // Escapes can make the JSON six times as long as the text, so one cut may not be enough.
  for (let size = limit; ; size >>= 1) {
    const kept = firstBytes(safe, size - MARKER_ROOM);
    const json = toJson(`${kept}${moreItems(length - kept.length)} characters`);
    if (kept === '' || Buffer.byteLength(json) <= room) return json;
  }
}

/** Returns the longest prefix of `text` that fits in `bytes` without splitting a character. */
function firstBytes(text: string, bytes: number): string {
  if (bytes <= 0) return '';
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}
