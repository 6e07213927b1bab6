import { type AttributeValue, canonicalText } from '../attribute-values.js';
import { isBytes } from '../bytes.js';
import { CloudEvent } from '../cloud-event.js';
import { EventDraft } from '../draft.js';
import type { Limits } from '../limits.js';
import { IMPLIED_MEDIA_TYPE } from '../media-type.js';
import { Payload } from '../payload.js';
import { CloudEventValidationError, type Fault, validationError } from '../validation-error.js';
import { type AvroType, branchesOf } from './avro-type.js';
import { fromAvro, toAvro } from './values.js';

/** Whether a type describes a whole event, rather than only its data. */
export function isEventRecord(type: AvroType): boolean {
  if (type.typeName !== 'record') return false;
  const has = (name: string): boolean => type.fields.some((field) => field.name === name);
  return has('data') && (has('attribute') || (has('id') && has('source') && has('type')));
}

/** Converts an event to a record. An attribute goes to the field of its name, or to `attribute`. */
export function eventToRecord(event: CloudEvent, type: AvroType): unknown {
  const faults: Fault[] = [];
  const record: Record<string, unknown> = {};
  const rest = new Map(Object.entries(event.attributes()));
  if (event.contentType) rest.set('datacontenttype', event.contentType);
  let attributeMap: AvroType | undefined;
  let dataIsTyped = false;
  for (const { name, type: fieldType } of type.fields) {
    if (name === 'attribute') attributeMap = fieldType;
    else if (name === 'data') {
      dataIsTyped = !takesBytes(fieldType);
      record.data = toAvro(fieldType, dataIsTyped ? event.data : event.bytes, 'data', faults);
    } else {
      const attribute = name.toLowerCase();
      record[name] = attributeToAvro(fieldType, rest.get(attribute), attribute, faults);
      rest.delete(attribute);
    }
  }

  if (attributeMap) {
    const { valuesType } = attributeMap;
    record.attribute = Object.fromEntries(
      [...rest].map(([name, value]) => [name, attributeToAvro(valuesType, value, name, faults)]),
    );
  } else {
    // These need no field, because a reader can infer them.
    rest.delete('specversion');
    if (dataIsTyped && event.contentType === IMPLIED_MEDIA_TYPE) rest.delete('datacontenttype');
    for (const attribute of rest.keys()) {
      faults.push({ attribute, message: `has no field in ${type.branchName}` });
    }
  }
  if (faults.length > 0) throw new CloudEventValidationError(faults);
  return record;
}

/** Whether the data field gets the encoded bytes of the data, as in the official schema. */
function takesBytes(type: AvroType): boolean {
  const names = branchesOf(type).map(({ typeName }) => typeName);
  return names.includes('bytes') && !names.includes('record');
}

/** Keeps the attribute's type if the field accepts it, and otherwise uses its string form. */
function attributeToAvro(
  type: AvroType,
  value: AttributeValue | undefined,
  name: string,
  faults: Fault[],
): unknown {
  const typeFaults: Fault[] = [];
  const native = toAvro(type, value, name, typeFaults);
  if (typeFaults.length === 0) return native;
  return toAvro(type, value === undefined ? value : canonicalText(value), name, faults);
}

/** Converts a decoded record to an event. */
export function recordToEvent(record: unknown, type: AvroType, limits: Limits): CloudEvent {
  if (!isEventRecord(type))
    throw validationError('message', 'has an Avro schema that is not of an event');
  const { attribute, data, ...fields } = fromAvro(type, record) as Record<string, unknown>;
  const draft = new EventDraft();
  if (attribute === undefined) draft.set('specversion', '1.0');
  for (const [name, value] of Object.entries(attribute ?? {})) draft.set(name, value);
  for (const [name, value] of Object.entries(fields)) {
    if (value !== null) draft.set(name.toLowerCase(), value);
  }
  if (isBytes(data)) draft.setPayload(Payload.encoded(data, draft.mediaType, limits));
  else if (data !== null) draft.setPayload(Payload.parsed(data, draft.mediaType));
  return new CloudEvent(draft);
}
