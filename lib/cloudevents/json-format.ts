import { type AttributeValue, canonicalText } from './attribute-values.js';
import type { MessageBody } from './bytes.js';
import { CloudEvent } from './cloud-event.js';
import { draftFromJson, parseJson } from './json-draft.js';
import { checkCount, type DecodeLimits, resolveLimits } from './limits.js';
import { CloudEventValidationError, describeValue, validationError } from './validation-error.js';

const NEEDS_ESCAPE = /["\\]/;

/** Attributes hold no control characters and no lone surrogates, so little is left to escape. */
function escaped(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text;
}

function quote(text: string): string {
  return `"${escaped(text)}"`;
}

let cachedPrefix:
  { source: string; type: string; datacontenttype?: string; prefix: string } | undefined;

/** Returns the JSON up to the id's value. It is cached, since consecutive events often share it. */
function prefixOf({ source, type, datacontenttype }: CloudEvent): string {
  if (
    cachedPrefix?.source !== source ||
    cachedPrefix.type !== type ||
    cachedPrefix.datacontenttype !== datacontenttype
  ) {
    const contentTypeMember = datacontenttype ? `,"datacontenttype":${quote(datacontenttype)}` : '';
    // `join` returns one flat string. With `+`, V8 would have to join the parts for every event.
    const prefix = [
      '{"specversion":"1.0","source":"',
      source,
      '","type":',
      quote(type),
      contentTypeMember,
      ',"id":"',
    ].join('');
    cachedPrefix = { source, type, datacontenttype, prefix };
  }
  return cachedPrefix.prefix;
}

function encode(event: CloudEvent): string {
  const { time, subject, dataschema, extensions, payload } = event;
  let json = prefixOf(event) + escaped(event.id);
  if (time !== undefined) json += `","time":"${time}`;
  if (subject !== undefined) json += `","subject":"${escaped(subject)}`;
  if (dataschema !== undefined) json += `","dataschema":"${dataschema}`;
  json += '"';
  for (const name in extensions) {
    const value = extensions[name] as AttributeValue;
    const unquoted = typeof value === 'number' || typeof value === 'boolean';
    json += unquoted ? `,"${name}":${value}` : `,"${name}":"${escaped(canonicalText(value))}"`;
  }
  switch (payload?.content) {
    case undefined:
      return `${json}}`;
    case 'json':
      return `${json},"data":${payload.text}}`;
    case 'text':
      return `${json},"data":${JSON.stringify(payload.text)}}`;
    case 'bytes':
      return `${json},"data_base64":"${payload.bytes.toString('base64')}"}`;
  }
}

/** The JSON event format. */
export const jsonFormat: {
  readonly contentType: 'application/cloudevents+json; charset=utf-8';
  /** Returns the event as JSON text. */
  readonly encode: (event: CloudEvent) => string;
  /** Reads one event. Throws a `CloudEventValidationError` if the body is invalid. */
  readonly decode: (body: MessageBody, limits?: DecodeLimits) => CloudEvent;
} = {
  contentType: 'application/cloudevents+json; charset=utf-8',
  encode,
  decode: (body, limits) => CloudEvent.fromJSON(body, limits),
};

function decodeEach(
  body: MessageBody,
  limits?: DecodeLimits,
): (CloudEvent | CloudEventValidationError)[] {
  const resolvedLimits = resolveLimits(limits);
  const list = parseJson(body, resolvedLimits, 2);
  if (!Array.isArray(list))
    throw validationError('message', `a batch must be a list, not ${describeValue(list)}`);
  checkCount(list.length, resolvedLimits);
  return list.map((member) => {
    try {
      return new CloudEvent(draftFromJson(member, resolvedLimits));
    } catch (error) {
      if (error instanceof CloudEventValidationError) return error;
      throw error;
    }
  });
}

function decodeAll(body: MessageBody, limits?: DecodeLimits): CloudEvent[] {
  const members = decodeEach(body, limits);
  if (members.every((member) => member instanceof CloudEvent)) return members;
  throw new CloudEventValidationError(
    members.flatMap((member, index) =>
      member instanceof CloudEvent
        ? []
        : member.faults.map((fault) => ({ ...fault, attribute: `[${index}].${fault.attribute}` })),
    ),
  );
}

/** The JSON batch format: a list of events. */
export const jsonBatchFormat: {
  readonly contentType: 'application/cloudevents-batch+json; charset=utf-8';
  /** Returns the events as the text of a JSON array. */
  readonly encode: (events: readonly CloudEvent[]) => string;
  /** Returns all events, or throws one error that lists the faults of every invalid event. */
  readonly decode: (body: MessageBody, limits?: DecodeLimits) => CloudEvent[];
  /** Returns an error in place of each invalid event. Throws only if the whole batch is invalid. */
  readonly decodeEach: (
    body: MessageBody,
    limits?: DecodeLimits,
  ) => (CloudEvent | CloudEventValidationError)[];
} = {
  contentType: 'application/cloudevents-batch+json; charset=utf-8',
  encode: (events) => `[${events.map(encode).join(',')}]`,
  decode: decodeAll,
  decodeEach,
};
