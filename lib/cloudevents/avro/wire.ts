import { type Limits, tooDeepMessage } from '../limits.js';
import { validationError } from '../validation-error.js';
import { type AvroType, UNION } from './avro-type.js';

const FIXED_SIZES: Readonly<Record<string, number>> = { null: 0, boolean: 1, float: 4, double: 8 };
const MAX_VARINT_BYTES = 10;
/** Nulls and empty records take no bytes, so the number of values needs its own limit. */
const MAX_VALUES_PER_BYTE = 8;
const EXTRA_VALUES = 10_000;

/** Encodes a count or a length in Avro's variable-length zigzag form. */
export function encodeCount(count: number): Buffer {
  const bytes: number[] = [];
  let rest = count * 2;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  return Buffer.from([...bytes, rest]);
}

/**
 * Reads and checks Avro's binary encoding. `avsc` trusts every count that it reads, so five bytes
 * could make it build a list of a billion items. All input therefore goes through `event` first.
 */
export class WireReader {
  #offset = 0;
  #valuesLeft: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly limits: Limits,
  ) {
    this.#valuesLeft = bytes.length * MAX_VALUES_PER_BYTE + EXTRA_VALUES;
  }

  get ended(): boolean {
    return this.#offset === this.bytes.length;
  }

  take(size: number): Buffer {
    const start = this.#advance(size);
    return this.bytes.subarray(start, this.#offset);
  }

  long(): number {
    let zigzag = 0;
    for (let index = 0; index < MAX_VARINT_BYTES; index++) {
      const byte = this.bytes[this.#advance(1)] as number;
      zigzag += (byte % 128) * 128 ** index;
      if (byte < 128) return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
    }
    throw validationError('message', 'has an Avro number of more than ten bytes');
  }

  /** Calls `readItem` for each item of an array or a map. */
  items(readItem: () => void): void {
    for (let count = this.long(); count !== 0; count = this.long()) {
      // A negative count is followed by the size of its block.
      if (count < 0) this.long();
      for (let left = Math.abs(count); left > 0; left--) readItem();
    }
  }

  /** Returns the bytes of the next event. Throws if they are incomplete or over a limit. */
  event(type: AvroType): Buffer {
    const start = this.#offset;
    this.#skip(type, -1);
    return this.bytes.subarray(start, this.#offset);
  }

  #skip(type: AvroType, depth: number): void {
    if (--this.#valuesLeft < 0)
      throw validationError('message', 'has far more Avro values than bytes');
    switch (type.typeName) {
      case 'int':
      case 'long':
      case 'enum':
        return void this.long();
      case 'string':
      case 'bytes':
        return void this.#advance(this.long());
      case UNION: {
        const branch = type.types[this.long()];
        if (!branch) throw validationError('message', 'does not match its Avro schema');
        return this.#skip(branch, depth);
      }
      case 'record':
      case 'error':
      case 'array':
      case 'map':
        return this.#skipNested(type, depth + 1);
      default:
        this.#advance(FIXED_SIZES[type.typeName] ?? type.size);
    }
  }

  #skipNested(type: AvroType, depth: number): void {
    if (depth > this.limits.maxDepth) throw validationError('message', tooDeepMessage(this.limits));
    if (type.typeName === 'array') return this.items(() => this.#skip(type.itemsType, depth));
    if (type.typeName !== 'map') return type.fields.forEach((each) => this.#skip(each.type, depth));
    this.items(() => {
      this.#advance(this.long());
      this.#skip(type.valuesType, depth);
    });
  }

  #advance(size: number): number {
    const start = this.#offset;
    if (!(size >= 0 && start + size <= this.bytes.length)) {
      throw validationError('message', 'is cut short, or does not match its Avro schema');
    }
    this.#offset += size;
    return start;
  }
}
