import { type MessageBody, toBuffer } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import type { EventFormat } from '../formats/event-format.js';
import { checkSize, type DecodeLimits, type Limits, resolveLimits } from '../limits.js';
import { invalid, reasonOf, shown } from '../validation-error.js';
import { type AvroLibrary, type AvroType, compile } from './avro-type.js';
import { isContainer, readContainer, writeContainer } from './container.js';
import { eventToRecord, isEventRecord, recordToEvent } from './event-record.js';
import type { SchemaRegistry } from './schema-registry.js';
import { type AvroSchema, envelopeSchema, officialSchema, schemaFault } from './schemas.js';
import { WireReader } from './wire.js';

/** How events are written as Avro. */
export interface AvroFormatOptions {
  /** The `avsc` module: `import avsc from 'avsc'`. */
  avsc: AvroLibrary;
  /** A record for the whole event, or for its data alone. Default: the official schema. */
  schema?: AvroSchema;
  /** Default: `confluent` with a `registry`, else `plain`. A container embeds its schema. */
  framing?: 'plain' | 'container' | 'confluent';
  registry?: SchemaRegistry;
  /** The schema's subject in the registry, such as `orders-value`. Default: its full name. */
  subject?: string;
}

/** The schema that something was written with, and the way from it to the one that is read. */
interface Writer {
  readonly type: AvroType;
  readonly resolver?: unknown;
}

/** A zero, then the schema's id in four bytes. */
const CONFLUENT_HEADER = 5;
const MOST_WRITERS = 100;

/** The Avro event format. With a registry, use `encodeAsync` and `decodeAsync`. */
export class AvroFormat implements EventFormat {
  readonly contentType = 'application/cloudevents+avro';
  /** The schema that events are written with. */
  readonly schema: AvroSchema;

  readonly #options: AvroFormatOptions;
  readonly #framing: string;
  readonly #own: Writer;
  /** By the text of an embedded schema, or by the registry's id. */
  readonly #writers = new Map<string | number, Writer>();
  #id: number | undefined;

  constructor(options: AvroFormatOptions) {
    const { avsc, schema = officialSchema(), registry } = options;
    const { framing = registry ? 'confluent' : 'plain' } = options;
    if (typeof avsc?.Type?.forSchema !== 'function') {
      throw new TypeError("avsc: must be the avsc module; install it, and import avsc from 'avsc'");
    }
    if (!['plain', 'container', 'confluent'].includes(framing)) {
      throw new TypeError(`framing: ${shown(framing)} is not plain, container or confluent`);
    }
    if (framing === 'confluent' && !registry) {
      throw new TypeError('registry: is required with the framing "confluent"');
    }
    const given = compile(avsc, schema);
    this.schema = isEventRecord(given)
      ? schema
      : envelopeSchema(`${given.name ?? 'Data'}CloudEvent`, ['null', schema].flat());
    this.#own = { type: compile(avsc, this.schema) };
    this.#options = options;
    this.#framing = framing;
  }

  encode(event: CloudEvent): Buffer {
    if (this.#framing === 'container') return this.encodeContainer([event]);
    const record = this.#record(event);
    if (this.#framing === 'plain') return record;
    if (this.#id === undefined)
      throw new Error("The schema's id is not known yet; use encodeAsync");
    const header = Buffer.alloc(CONFLUENT_HEADER);
    header.writeUInt32BE(this.#id, 1);
    return Buffer.concat([header, record]);
  }

  async encodeAsync(event: CloudEvent): Promise<Buffer> {
    if (this.#framing === 'confluent') {
      const { registry, subject = this.#own.type.branchName } = this.#options;
      this.#id ??= await registry?.idOf(subject, this.schema);
    }
    return this.encode(event);
  }

  /** Any number of events as one object container file, whatever the framing. */
  encodeContainer(events: readonly CloudEvent[]): Buffer {
    const records = Buffer.concat(events.map((event) => this.#record(event)));
    return writeContainer({ schema: JSON.stringify(this.schema), count: events.length, records });
  }

  /** Reads one event in any framing, with the schema that it was written with if it names one. */
  decode(body: MessageBody, limits?: DecodeLimits): CloudEvent {
    const [event, ...others] = this.decodeAll(body, limits);
    if (event && others.length === 0) return event;
    throw invalid('message', 'is an Avro container that does not hold exactly one event');
  }

  async decodeAsync(body: MessageBody, limits?: DecodeLimits): Promise<CloudEvent> {
    const id = this.#idIn(toBuffer(body));
    if (id !== undefined && !this.#writers.has(id)) {
      this.#writer(id, JSON.stringify(await this.#options.registry?.schemaOf(id)));
    }
    return this.decode(body, limits);
  }

  /** Like `decode`, but a container may hold any number of events. */
  decodeAll(body: MessageBody, limits?: DecodeLimits): CloudEvent[] {
    const bounds = resolveLimits(limits);
    checkSize(body, bounds);
    const bytes = toBuffer(body);
    if (isContainer(bytes)) {
      const { schema, count, records } = readContainer(bytes, bounds);
      return this.#read(records, count, this.#writer(schema, schema), bounds);
    }
    const id = this.#idIn(bytes);
    if (id === undefined) return this.#read(bytes, 1, this.#own, bounds);
    const writer = this.#writers.get(id);
    if (!writer) throw new Error(`Schema ${id} is not known yet; use decodeAsync`);
    return this.#read(bytes.subarray(CONFLUENT_HEADER), 1, writer, bounds);
  }

  #record(event: CloudEvent): Buffer {
    const { type } = this.#own;
    return type.toBuffer(eventToRecord(event, type));
  }

  #idIn(bytes: Buffer): number | undefined {
    const framed = this.#options.registry && bytes.length >= CONFLUENT_HEADER && bytes[0] === 0;
    return framed ? bytes.readUInt32BE(1) : undefined;
  }

  #read(records: Buffer, count: number, writer: Writer, limits: Limits): CloudEvent[] {
    const reader = new WireReader(records, limits);
    const type = writer.resolver ? this.#own.type : writer.type;
    const events = Array.from({ length: count }, () => {
      const bytes = reader.event(writer.type);
      const record = orFault('does not match its Avro schema', () =>
        type.fromBuffer(bytes, writer.resolver),
      );
      return recordToEvent(record, type, limits);
    });
    if (!reader.ended) throw invalid('message', 'has bytes after the end of its Avro record');
    return events;
  }

  #writer(key: string | number, schema: string): Writer {
    const known = this.#writers.get(key);
    if (known) return known;
    const fault = schemaFault(schema);
    if (fault)
      throw invalid('message', `has an Avro schema that is too large or too deep: it ${fault}`);
    // A writer's defaults are never used, and nested ones could expand without bound.
    const withoutDefaults = (name: string, value: unknown): unknown =>
      name === 'default' ? undefined : value;
    const type = orFault('has a bad Avro schema', () =>
      compile(this.#options.avsc, JSON.parse(schema, withoutDefaults)),
    );
    const own = this.#own.type;
    // Another version of the user's own record is resolved to it, so that new fields get defaults.
    const resolver =
      this.#options.schema && type.name === own.name
        ? orFault('was written with an incompatible Avro schema', () => own.createResolver(type))
        : undefined;
    if (this.#writers.size >= MOST_WRITERS) this.#writers.clear();
    this.#writers.set(key, { type, resolver });
    return { type, resolver };
  }
}

function orFault<Result>(fault: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw invalid('message', `${fault}: ${reasonOf(error)}`, error);
  }
}
