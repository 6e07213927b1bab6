import { randomBytes } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import { checkCount, checkSize, type Limits } from '../limits.js';
import { describeValue, validationError } from '../validation-error.js';
import { encodeCount, WireReader } from './wire.js';

const MAGIC = 'Obj\x01';
const SYNC_BYTES = 16;

/** What an object container file holds. */
export interface Container {
  readonly schema: string;
  readonly count: number;
  /** The records, one after another. */
  readonly records: Buffer;
}

export function isContainer(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, MAGIC.length) === MAGIC;
}

/** Writes an object container file with one uncompressed block. */
export function writeContainer({ schema, count, records }: Container): Buffer {
  const sized = (bytes: Buffer): Buffer[] => [encodeCount(bytes.length), bytes];
  const metadata = ['avro.schema', schema, 'avro.codec', 'null'].map((text) => Buffer.from(text));
  const sync = randomBytes(SYNC_BYTES);
  return Buffer.concat([
    Buffer.from(MAGIC),
    encodeCount(metadata.length / 2),
    ...metadata.flatMap(sized),
    encodeCount(0),
    sync,
    ...(count === 0 ? [] : [encodeCount(count), ...sized(records), sync]),
  ]);
}

/** Reads an object container file. The size limit also applies after decompression. */
export function readContainer(bytes: Buffer, limits: Limits): Container {
  const reader = new WireReader(bytes, limits);
  const text = (): string => reader.take(reader.long()).toString();
  reader.take(MAGIC.length);
  const metadata = new Map<string, string>();
  reader.items(() => metadata.set(text(), text()));
  const schema = metadata.get('avro.schema');
  const codec = metadata.get('avro.codec') ?? 'null';
  if (schema === undefined) throw validationError('message', 'is an Avro container with no schema');
  if (codec !== 'null' && codec !== 'deflate') {
    throw validationError(
      'message',
      `uses the Avro codec ${describeValue(codec)}; null and deflate are read`,
    );
  }

  const sync = reader.take(SYNC_BYTES);
  const blocks: Buffer[] = [];
  let count = 0;
  let size = 0;
  while (!reader.ended) {
    const inBlock = reader.long();
    const stored = reader.take(reader.long());
    if (inBlock < 0 || !reader.take(SYNC_BYTES).equals(sync)) {
      throw validationError('message', 'is an Avro container with a damaged block');
    }
    checkCount((count += inBlock), limits);
    if (inBlock === 0) continue;
    const block = codec === 'deflate' ? inflate(stored, limits) : stored;
    checkSize((size += block.length), limits);
    blocks.push(block);
  }
  return { schema, count, records: Buffer.concat(blocks) };
}

function inflate(block: Buffer, { maxBytes }: Limits): Buffer {
  try {
    return inflateRawSync(block, { maxOutputLength: maxBytes });
  } catch (error) {
    throw validationError(
      'message',
      `has a block that is damaged or inflates past ${maxBytes} bytes`,
      error,
    );
  }
}
