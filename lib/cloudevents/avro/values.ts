import { isBytes, toBuffer } from '../bytes.js';
import { describeValue, type Fault } from '../validation-error.js';
import { type AvroType, branchesOf, UNION } from './avro-type.js';

type Members = Record<string, unknown>;

const isObject = (value: unknown): value is Members =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !isBytes(value);

/**
 * Converts a plain value to the form that `avsc` encodes. Adds a fault for each value that does not
 * match its type, and for each property that the record has no field for, which `avsc` would
 * silently drop.
 */
export function toAvro(type: AvroType, value: unknown, path: string, faults: Fault[]): unknown {
  switch (type.typeName) {
    case UNION:
      return toBranch(type, value, path, faults);
    case 'record':
    case 'error':
      if (isObject(value)) return toRecord(type, value, path, faults);
      break;
    case 'array':
      if (!Array.isArray(value)) break;
      return value.map((item, index) => toAvro(type.itemsType, item, `${path}[${index}]`, faults));
    case 'map':
      if (!isObject(value)) break;
      return mapValues(value, (item, key) =>
        toAvro(type.valuesType, item, `${path}.${key}`, faults),
      );
    default: {
      const native = restoreBuffer(value);
      if (type.isValid(native)) return native;
    }
  }
  return addTypeFault(type, value, path, faults);
}

function addTypeFault(
  type: AvroType,
  value: unknown,
  attribute: string,
  faults: Fault[],
): undefined {
  const wanted = branchesOf(type).map((branch) => branch.branchName);
  const message =
    value === undefined
      ? 'is required by the Avro schema'
      : `${describeValue(value)} does not fit the Avro type ${wanted.join(' or ')}`;
  faults.push({ attribute, message });
}

/** Takes the first branch that the value fits. */
function toBranch(union: AvroType, value: unknown, path: string, faults: Fault[]): unknown {
  const branches = union.types.filter(({ typeName }) => typeName !== 'null');
  if ((value ?? null) === null && branches.length < union.types.length) return null;
  for (const branch of branches) {
    // With only one branch, its own faults are more precise than a fault of the union.
    const found = branches.length === 1 ? faults : [];
    const converted = toAvro(branch, value, path, found);
    if (found === faults || found.length === 0) return { [branch.branchName]: converted };
  }
  return addTypeFault(union, value, path, faults);
}

function toRecord(type: AvroType, value: Members, path: string, faults: Fault[]): Members {
  const record: Members = {};
  for (const field of type.fields) {
    const member = Object.hasOwn(value, field.name) ? value[field.name] : undefined;
    const fallback = member === undefined ? field.defaultValue() : undefined;
    record[field.name] =
      fallback === undefined
        ? toAvro(field.type, member, `${path}.${field.name}`, faults)
        : fallback;
  }
  for (const key of Object.keys(value)) {
    if (Object.hasOwn(record, key)) continue;
    faults.push({ attribute: `${path}.${key}`, message: `is not a field of ${type.branchName}` });
  }
  return record;
}

/** Bytes inside JSON data have the form that `Buffer.toJSON` returns. */
function restoreBuffer(value: unknown): unknown {
  if (isBytes(value)) return toBuffer(value);
  const isBufferJson = isObject(value) && value.type === 'Buffer' && Array.isArray(value.data);
  return isBufferJson ? Buffer.from(value.data as number[]) : value;
}

/** Converts a value that `avsc` has decoded to plain objects, without the wrappers of unions. */
export function fromAvro(type: AvroType, value: unknown): unknown {
  const members = value as Members;
  switch (type.typeName) {
    case UNION: {
      const name = value === null ? undefined : Object.keys(members)[0];
      const branch = type.types.find(({ branchName }) => branchName === name);
      return branch ? fromAvro(branch, members[branch.branchName]) : null;
    }
    case 'record':
    case 'error': {
      const record = Object.fromEntries(
        type.fields.map((field) => [field.name, fromAvro(field.type, members[field.name])]),
      );
      // The official schema needs this wrapper only because Avro cannot name a map.
      return /^io\.cloudevents\.(?:Avro)?CloudEventData$/.test(type.name ?? '')
        ? record.value
        : record;
    }
    case 'array':
      return (value as unknown[]).map((item) => fromAvro(type.itemsType, item));
    case 'map':
      return mapValues(members, (item) => fromAvro(type.valuesType, item));
    default:
      return value;
  }
}

function mapValues(members: Members, convert: (item: unknown, key: string) => unknown): Members {
  return Object.fromEntries(
    Object.entries(members).map(([key, item]) => [key, convert(item, key)]),
  );
}
