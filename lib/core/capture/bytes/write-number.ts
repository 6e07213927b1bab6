import { out } from './output.js';

const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const MAX_SIZE = 24;

/**
 * Writes a number as JSON. NaN and the infinities become strings. Ids, times and prices are written
 * digit by digit, because the engine formats fractions slowly and caches each number that it
 * formats.
 */
export function writeNumber(value: number): void {
  out.reserve(MAX_SIZE);
  if ((value | 0) === value && value >= 0) writeInt(value | 0);
  else if (!(value > 0 && value < 2e7 && writePrice(value))) writeOther(value);
}

/** Writes a number that has one or two decimals. Returns false for any other number. */
function writePrice(value: number): boolean {
  const cents = (value * 100 + 0.5) | 0;
  if (cents / 100 !== value) return false;
  const whole = value | 0;
  const part = cents - whole * 100;
  const tenths = (part / 10) | 0;
  writeInt(whole);
  const last = part - tenths * 10;
  out.view.setInt32(out.size, (POINT << 24) | ((ZERO + tenths) << 16) | ((ZERO + last) << 8));
  out.size += last === 0 ? 2 : 3;
  return true;
}

/** Returns what `writeNumber` writes. */
export function numberJson(value: number): string {
  const start = out.size;
  writeNumber(value);
  return out.take(start);
}

function writeOther(value: number): void {
  const size = Math.abs(value);
  const whole = Math.floor(size);
  if (whole === size) return size < 1e15 ? writeLarge(value) : writeByEngine(value);
  // A decimal of up to 15 digits that parses back to the value is also its shortest form.
  const millionths = Math.round(size * 1e6);
  if (!(size < 1e9) || millionths / 1e6 !== size) return writeByEngine(value);

  if (value < 0) out.view.setUint8(out.size++, MINUS);
  writeInt(whole | 0);
  out.view.setUint8(out.size++, POINT);
  writeDigits((millionths - whole * 1e6) | 0, 6);
  while (out.view.getUint8(out.size - 1) === ZERO) out.size--;
}

function writeLarge(value: number): void {
  if (value < 0) out.view.setUint8(out.size++, MINUS);
  const size = Math.abs(value);
  const high = Math.floor(size / 1e8);
  if (high === 0) return writeInt(size | 0);
  writeInt(high | 0);
  writeDigits((size - high * 1e8) | 0, 8);
}

function writeByEngine(value: number): void {
  out.text(Number.isFinite(value) ? `${value}` : `"${value}"`);
}

function writeInt(value: number): void {
  let count = 1;
  for (let limit = 10; limit <= value && count < 9; limit *= 10) count++;
  if (value >= 1e9) count++;
  writeDigits(value, count);
}

/** Writes `count` digits, padded with zeroes. The caller must have reserved the room. */
function writeDigits(value: number, count: number): void {
  const { size } = out;
  for (let at = size + count - 1, rest = value; at >= size; at--) {
    const higher = (rest / 10) | 0;
    out.view.setUint8(at, ZERO + rest - higher * 10);
    rest = higher;
  }
  out.size = size + count;
}
