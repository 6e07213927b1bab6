import { isUtf8 } from 'node:buffer';
import { LineSplitter } from '../../lib/cli/input/lines/line-splitter.js';
import type { Prefilter } from '../../lib/cli/input/records/prefilter.js';
import { type LogRecord, recordReader } from '../../lib/cli/input/records/record.js';

/** A time as container runtimes write it. */
export const STAMP = '2026-03-01T14:05:10.123456789Z';

/** The records of a whole input, and the warnings about it. */
export function readAll(input: string | Buffer, canSkip?: Prefilter) {
  const warnings: string[] = [];
  const splitter = new LineSplitter();
  const lines = [...splitter.push(Buffer.from(input)), ...splitter.end()];
  return { records: recordReader((each) => warnings.push(each), canSkip)(lines, true), warnings };
}

/** Each entry's message, and each other line as `{ text }`. */
export function contentsOf(records: readonly LogRecord[]) {
  return records.map((record) => (record.entry ? record.entry.message : { text: record.text }));
}

/** The text's bytes, cut without regard for characters. */
export function pieces(text: string, size: number) {
  const bytes = Buffer.from(text);
  const count = Math.ceil(bytes.length / size);
  return Array.from({ length: count }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

/** A line as the lines of a CRI log. */
export function cri(text: string, stream: string, size: number) {
  return pieces(text, size).map((piece, index, all) => {
    const head = `${STAMP} ${stream} ${index < all.length - 1 ? 'P' : 'F'} `;
    return Buffer.concat([Buffer.from(head), piece, Buffer.from('\n')]);
  });
}

/** A line as Docker's json-file driver stores it. */
export function dockerFile(text: string, stream: string) {
  return pieces(text, 16_384).map((piece, index, all) => {
    const log = `${piece}${index < all.length - 1 ? '' : '\n'}`;
    const json = JSON.stringify({ log, stream, time: STAMP });
    const escaped = json.replace(/[<>&]/g, (each) => `\\u00${each.charCodeAt(0).toString(16)}`);
    return Buffer.from(`${escaped}\n`);
  });
}

/** A line as `journalctl -o json --all` prints it, where `LineMax` is `size`. */
export function journalJson(text: string, stream: string, size: number) {
  return pieces(text, size).map((piece, index, all) => {
    const fields = {
      _STREAM_ID: stream,
      MESSAGE: isUtf8(piece) ? String(piece) : [...piece],
      _LINE_BREAK: index < all.length - 1 ? 'line-max' : undefined,
      __REALTIME_TIMESTAMP: '1772373910123456',
    };
    return Buffer.from(`${JSON.stringify(fields)}\n`);
  });
}
