import { nestsDeeper } from '../limits.js';

/** An Avro schema, as parsed JSON. */
export type AvroSchema = object;

const MAX_SCHEMA_LENGTH = 256 * 1024;
const MAX_SCHEMA_DEPTH = 200;
const PRIMITIVE = /^(?:null|boolean|int|long|float|double|bytes|string)$/;

/** Returns an error message if the text of a schema is too long or too deep to be parsed. */
export function checkSchemaText(text: string, maxLength = MAX_SCHEMA_LENGTH): string | undefined {
  if (text.length > maxLength) return `is longer than the limit of ${maxLength} characters`;
  return nestsDeeper(text, MAX_SCHEMA_DEPTH)
    ? `nests deeper than the limit of ${MAX_SCHEMA_DEPTH} levels`
    : undefined;
}

const map = (values: unknown): object => ({ type: 'map', values });
const array = (items: unknown): object => ({ type: 'array', items });
const record = (name: string, fields: Record<string, unknown>): object => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});

/** An event record: a map of attributes, and `data` of the given type. */
export function envelopeSchema(name: string, data: unknown): AvroSchema {
  return record(name, { attribute: map(['null', 'boolean', 'int', 'string', 'bytes']), data });
}

/** The schema of the Avro event format. The order of union branches decides the encoded bytes. */
export function officialSchema(): AvroSchema {
  const object = 'io.cloudevents.AvroCloudEventData';
  const scalarsOr = (...nested: unknown[]): unknown[] => [
    'null',
    'boolean',
    ...nested,
    'double',
    'string',
  ];
  const definition = record(object, { value: map(scalarsOr(map(object), array(object))) });
  const data = ['bytes', ...scalarsOr(map(scalarsOr(definition)), array(object))];
  return envelopeSchema('io.cloudevents.AvroCloudEvent', data);
}

/** Returns the full name of a named schema. `namespace` is that of the enclosing schema. */
export function fullNameOf(schema: unknown, namespace = ''): string | undefined {
  const { name, namespace: own } = Object(schema) as { name?: unknown; namespace?: unknown };
  if (typeof name !== 'string') return undefined;
  return qualify(name, typeof own === 'string' ? own : namespace);
}

function qualify(name: string, namespace: string): string {
  return name.includes('.') || !namespace ? name : `${namespace}.${name}`;
}

/** Makes a schema self-contained: the first use of each name in `known` becomes its definition. */
export function inlineReferences(root: unknown, known: ReadonlyMap<string, unknown>): AvroSchema {
  const defined = new Set<string>();

  function inline(schema: unknown, namespace: string): unknown {
    if (Array.isArray(schema)) return schema.map((branch) => inline(branch, namespace));
    if (typeof schema === 'string') {
      const name = qualify(schema, namespace);
      const definition = defined.has(name) ? undefined : known.get(name);
      return definition ? inline({ ...definition, name }, '') : schema;
    }
    const copy = { ...(schema as Record<string, unknown>) };
    const name = fullNameOf(copy, namespace);
    if (name !== undefined) {
      if (defined.has(name)) return name;
      defined.add(name);
      namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    }
    for (const key of ['items', 'values']) {
      if (key in copy) copy[key] = inline(copy[key], namespace);
    }
    if (Array.isArray(copy.fields)) {
      copy.fields = (copy.fields as { type: unknown }[]).map((field) => ({
        ...field,
        type: inline(field.type, namespace),
      }));
    }
    return copy;
  }

  return inline(root, '') as AvroSchema;
}

/**
 * Returns text that is equal for two schemas if they write the same bytes with the same meaning. It
 * is like Avro's Parsing Canonical Form, but keeps logical types, which give a number its meaning.
 */
export function canonicalForm(root: unknown): string {
  function reduce(schema: unknown, namespace: string): unknown {
    if (Array.isArray(schema)) return schema.map((branch) => reduce(branch, namespace));
    if (typeof schema === 'string') {
      return PRIMITIVE.test(schema) ? schema : qualify(schema, namespace);
    }
    const given = schema as Record<string, unknown>;
    const { type, symbols, size, logicalType, precision } = given;
    const name = fullNameOf(given, namespace);
    const within = name?.slice(0, Math.max(0, name.lastIndexOf('.'))) ?? namespace;
    const inner = given.items ?? given.values;
    if (name === undefined && inner === undefined && !logicalType) return reduce(type, namespace);
    return {
      name,
      type,
      fields: (given.fields as { name: string; type: unknown }[] | undefined)?.map((field) => [
        field.name,
        reduce(field.type, within),
      ]),
      inner: inner === undefined ? undefined : reduce(inner, within),
      symbols,
      size,
      logical: logicalType && [logicalType, precision, given.scale ?? 0],
    };
  }

  return JSON.stringify(reduce(root, ''));
}
