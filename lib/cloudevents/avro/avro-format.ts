import { type MessageBody, toBuffer } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import type { EventFormat } from '../event-format.js';
import { checkSize, type DecodeLimits, type Limits, resolveLimits } from '../limits.js';
import { describeValue, reasonOf, validationError } from '../validation-error.js';
import { type AvroLibrary, type AvroType, compile } from './avro-type.js';
import { isContainer, readContainer, writeContainer } from './container.js';
import { eventToRecord, isEventRecord, recordToEvent } from './event-record.js';
import type { SchemaRegistry } from './schema-registry.js';
import { type AvroSchema, checkSchemaText, envelopeSchema, officialSchema } from './schemas.js';
import { WireReader } from './wire.js';

/** How events are written as Avro. */
export interface AvroFormatOptions {
  /** The `avsc` module: `import avsc from 'avsc'`. */
  avsc: AvroLibrary;
  /** A record for the whole event, or for its data alone. Default: the official schema. */
  schema?: AvroSchema;
  /** Default: `confluent` with a `registry`, else `plain`. A container embeds its schema. */
  framing?: 'plain' | 'container' | 'confluent';
  /** Stores the schemas of the `confluent` framing, which requires it. */
  registry?: SchemaRegistry;
  /** The schema's subject in the registry, such as `orders-value`. Default: its full name. */
  subject?: string;
}

/** The schema that a message was written with. `resolver` converts its records to our schema. */
interface WriterSchema {
  readonly type: AvroType;
  readonly resolver?: unknown;
}

/** Confluent's header is a zero byte, then the schema's id in four bytes. */
const CONFLUENT_HEADER_BYTES = 5;
const MAX_WRITER_SCHEMAS = 100;

/**
 * The Avro event format. With a registry, use `encodeAsync` and `decodeAsync`.
 *
 * @example
 * const binding = kafka.with({ format: new AvroFormat({ avsc }) });
 */
export class AvroFormat implements EventFormat {
  readonly contentType = 'application/cloudevents+avro';
  /** The schema that events are written with. */
  readonly schema: AvroSchema;

  readonly #options: AvroFormatOptions;
  readonly #framing: string;
  readonly #ownSchema: WriterSchema;
  /** The key is the text of an embedded schema, or an id in the registry. */
  readonly #writerSchemas = new Map<string | number, WriterSchema>();
  #schemaId: number | undefined;

  constructor(options: AvroFormatOptions) {
    const { avsc, schema = officialSchema(), registry } = options;
    const { framing = registry ? 'confluent' : 'plain' } = options;
    if (typeof avsc?.Type?.forSchema !== 'function') {
      throw new TypeError("avsc: must be the avsc module; install it, and import avsc from 'avsc'");
    }
    if (!['plain', 'container', 'confluent'].includes(framing)) {
      throw new TypeError(
        `framing: ${describeValue(framing)} is not plain, container or confluent`,
      );
    }
    if (framing === 'confluent' && !registry) {
      throw new TypeError('registry: is required with the framing "confluent"');
    }
    const given = compile(avsc, schema);
    this.schema = isEventRecord(given)
      ? schema
      : envelopeSchema(`${given.name ?? 'Data'}CloudEvent`, ['null', schema].flat());
    this.#ownSchema = { type: compile(avsc, this.schema) };
    this.#options = options;
    this.#framing = framing;
  }

  encode(event: CloudEvent): Buffer {
    if (this.#framing === 'container') return this.encodeContainer([event]);
    const record = this.#encodeRecord(event);
    if (this.#framing === 'plain') return record;
    if (this.#schemaId === undefined)
      throw new Error("The schema's id is not known yet; use encodeAsync");
    const header = Buffer.alloc(CONFLUENT_HEADER_BYTES);
    header.writeUInt32BE(this.#schemaId, 1);
    return Buffer.concat([header, record]);
  }

  async encodeAsync(event: CloudEvent): Promise<Buffer> {
    if (this.#framing === 'confluent') {
      const { registry, subject = this.#ownSchema.type.branchName } = this.#options;
      this.#schemaId ??= await registry?.idOf(subject, this.schema);
    }
    return this.encode(event);
  }

  /** Encodes any number of events as one object container file. `framing` is ignored. */
  encodeContainer(events: readonly CloudEvent[]): Buffer {
    const records = Buffer.concat(events.map((event) => this.#encodeRecord(event)));
    return writeContainer({ schema: JSON.stringify(this.schema), count: events.length, records });
  }

  /** Reads one event in any framing. Uses the writer's schema if the body holds it or its id. */
  decode(body: MessageBody, limits?: DecodeLimits): CloudEvent {
    const [event, ...others] = this.decodeAll(body, limits);
    if (event && others.length === 0) return event;
    throw validationError('message', 'is an Avro container that does not hold exactly one event');
  }

  async decodeAsync(body: MessageBody, limits?: DecodeLimits): Promise<CloudEvent> {
    const id = this.#schemaIdIn(toBuffer(body));
    if (id !== undefined && !this.#writerSchemas.has(id)) {
      this.#writerSchema(id, JSON.stringify(await this.#options.registry?.schemaOf(id)));
    }
    return this.decode(body, limits);
  }

  /** Like `decode`, but a container may hold any number of events. */
  decodeAll(body: MessageBody, limits?: DecodeLimits): CloudEvent[] {
    const resolvedLimits = resolveLimits(limits);
    checkSize(body, resolvedLimits);
    const bytes = toBuffer(body);
    if (isContainer(bytes)) {
      const { schema, count, records } = readContainer(bytes, resolvedLimits);
      return this.#decodeRecords(
        records,
        count,
        this.#writerSchema(schema, schema),
        resolvedLimits,
      );
    }
    const id = this.#schemaIdIn(bytes);
    if (id === undefined) return this.#decodeRecords(bytes, 1, this.#ownSchema, resolvedLimits);
    const writer = this.#writerSchemas.get(id);
    if (!writer) throw new Error(`Schema ${id} is not known yet; use decodeAsync`);
    return this.#decodeRecords(bytes.subarray(CONFLUENT_HEADER_BYTES), 1, writer, resolvedLimits);
  }

  #encodeRecord(event: CloudEvent): Buffer {
    const { type } = this.#ownSchema;
    return type.toBuffer(eventToRecord(event, type));
  }

  #schemaIdIn(bytes: Buffer): number | undefined {
    const framed =
      this.#options.registry && bytes.length >= CONFLUENT_HEADER_BYTES && bytes[0] === 0;
    return framed ? bytes.readUInt32BE(1) : undefined;
  }

  #decodeRecords(
    records: Buffer,
    count: number,
    writer: WriterSchema,
    limits: Limits,
  ): CloudEvent[] {
    const reader = new WireReader(records, limits);
    const type = writer.resolver ? this.#ownSchema.type : writer.type;
    const events = Array.from({ length: count }, () => {
      const bytes = reader.event(writer.type);
      const record = asValidationError('does not match its Avro schema', () =>
        type.fromBuffer(bytes, writer.resolver),
      );
      return recordToEvent(record, type, limits);
    });
    if (!reader.ended)
      throw validationError('message', 'has bytes after the end of its Avro record');
    return events;
  }

  #writerSchema(key: string | number, schema: string): WriterSchema {
    const known = this.#writerSchemas.get(key);
    if (known) return known;
    const problem = checkSchemaText(schema);
    if (problem)
      throw validationError(
        'message',
        `has an Avro schema that is too large or too deep: it ${problem}`,
      );
    // A writer's defaults are never used, and nested defaults could expand without limit.
    const withoutDefaults = (name: string, value: unknown): unknown =>
      name === 'default' ? undefined : value;
    const type = asValidationError('has a bad Avro schema', () =>
      compile(this.#options.avsc, JSON.parse(schema, withoutDefaults)),
    );
    const own = this.#ownSchema.type;
    // Another version of the user's own record is resolved to it, so that new fields get defaults.
    const resolver =
      this.#options.schema && type.name === own.name
        ? asValidationError('was written with an incompatible Avro schema', () =>
            own.createResolver(type),
          )
        : undefined;
    if (this.#writerSchemas.size >= MAX_WRITER_SCHEMAS) this.#writerSchemas.clear();
    this.#writerSchemas.set(key, { type, resolver });
    return { type, resolver };
  }
}

function asValidationError<Result>(problem: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw validationError('message', `${problem}: ${reasonOf(error)}`, error);
  }
}
