import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { LoggingOptionsError } from '../../schema/options-error.js';
import { FileSyntaxError } from './document.js';

const MAX_FILE_SIZE = 1024 * 1024;

/** Reads a config file. Throws a `LoggingOptionsError` that refers to the file as `name`. */
export function readFileBytes(path: string, name: string): Buffer {
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return readAll(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'ENOENT' ? `there is no file at ${resolve(path)}` : message;
    throw new LoggingOptionsError([{ origin: name, path: [], message: reason }]);
  }
}

function readAll(descriptor: number): Buffer {
  const stats = fstatSync(descriptor);
  if (!stats.isFile()) throw new Error('it is not a regular file');
  if (stats.size > MAX_FILE_SIZE) throw new Error(`it has ${stats.size} bytes; the most is 1 MiB`);
  const bytes = Buffer.alloc(stats.size);
  let length = 0;
  for (let count = 1; count > 0 && length < bytes.length; length += count) {
    count = readSync(descriptor, bytes, length, bytes.length - length, length);
  }
  return bytes.subarray(0, length);
}

/** Decodes UTF-8 or UTF-16, removes a byte-order mark, and turns each line ending into `\n`. */
export function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  // Without a mark, UTF-16 is recognised by the zero byte of the first character, which is ASCII.
  const isBigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const isUtf16 = isBigEndian || (first === 0xff && second === 0xfe) || second === 0;
  const advice = 'save the file as UTF-8';
  if (isUtf16 && bytes.length % 2 === 1)
    throw new FileSyntaxError(undefined, `its UTF-16 is cut short; ${advice}`);
  const decoded = (isBigEndian ? Buffer.from(bytes).swap16() : bytes).toString(
    isUtf16 ? 'utf16le' : 'utf8',
  );
  const text = decoded.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');

  const lineAt = (index: number): number => text.slice(0, index).split('\n').length;
  if (!isUtf16 && !isUtf8(bytes))
    throw new FileSyntaxError(lineAt(text.indexOf('\uFFFD')), `this is not UTF-8; ${advice}`);
  const control = text.search(/[^\P{Cc}\t\n\x7f-\x9f]|\p{Cs}/u);
  if (control >= 0)
    throw new FileSyntaxError(
      lineAt(control),
      `this holds a character that is not text; ${advice}`,
    );
  return text;
}
