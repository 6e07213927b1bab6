import { encodeRaw, type RawText } from './raw-text.js';

/**
 * In bytes. It is far above any entry that the default limits allow, and bounds the memory used.
 */
export const MAX_LINE_SIZE = 8 * 1024 * 1024;

/** How much of a longer line is kept. */
const TRUNCATED_SIZE = 1024;

type Decode = (bytes: Buffer) => RawText;

/**
 * UTF-16 is recognised by its byte-order mark or, without one, by the zero byte of an ASCII letter.
 */
function decoderFor(start: Buffer): Decode {
  const [first, second, third, fourth] = start;
  const hasMark32 = start.length >= 4 && [0xfffe0000, 0x0000feff].includes(start.readUInt32BE());
  if (hasMark32) throw new Error('it is UTF-32; save it as UTF-8');
  const isLittle = (first === 0xff && second === 0xfe) || (!!first && second === 0 && fourth === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && !!second && third === 0);
  if (isLittle || isBig) {
    const decoder = new TextDecoder(isLittle ? 'utf-16le' : 'utf-16be');
    return (bytes) => encodeRaw(decoder.decode(bytes, { stream: true }));
  }
  return (bytes) => bytes.toString('latin1');
}

/** Turns one stream of bytes into lines: UTF-8 or UTF-16, ended by LF, CRLF or CR. */
export class LineSplitter {
  private decode: Decode | undefined;
  private start: Buffer = Buffer.alloc(0);
  private partial = '';
  private isCut = false;

  /** The lines that `bytes` completes. Some may be empty. */
  push(bytes: Buffer): RawText[] {
    if (this.decode !== undefined) return this.split(this.decode(bytes));
    this.start = Buffer.concat([this.start, bytes]);
    return this.start.length < 4 ? [] : this.begin();
  }

  /** The last line, if no line break ends it. */
  end(): RawText[] {
    const lines = this.decode === undefined ? this.begin() : [];
    return [...lines, ...this.split('\n')];
  }

  private begin(): RawText[] {
    const { start } = this;
    this.start = Buffer.alloc(0);
    this.decode = decoderFor(start);
    return this.split(this.decode(start));
  }

  private split(text: RawText): RawText[] {
    const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n');
    if (!this.isCut) this.partial += lines[0];
    if (this.partial.length > MAX_LINE_SIZE) {
      this.partial = `${this.partial.slice(0, TRUNCATED_SIZE)} [the rest of this long line is left out]`;
      this.isCut = true;
    }
    if (lines.length === 1) return [];
    lines[0] = this.partial;
    this.partial = lines.pop() ?? '';
    this.isCut = false;
    return lines;
  }
}
