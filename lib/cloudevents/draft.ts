import {
  type AttributeValue,
  checkText,
  checkTimestamp,
  checkUri,
  checkUriReference,
  checkValue,
  isAttributeName,
  type ValueCheck,
} from './attribute-values.js';
import { type MediaType, parseMediaType } from './media-type.js';
import type { Payload } from './payload.js';
import { CloudEventValidationError, describeValue, type Fault } from './validation-error.js';

/** Headers of a message that are not attributes. */
export type TransportHeaders = Readonly<Record<string, AttributeValue>>;

const REQUIRED_ATTRIBUTES = ['specversion', 'id', 'source', 'type'] as const;

/** Skips `check` for the last valid value, since consecutive events often have the same one. */
function skipIfRepeated(check: ValueCheck): ValueCheck {
  let lastValid: unknown;
  return (value) => {
    if (value === lastValid) return undefined;
    const problem = check(value);
    if (problem === undefined) lastValid = value;
    return problem;
  };
}

const checkSource = skipIfRepeated(checkUriReference);
const checkType = skipIfRepeated(checkText);

function invalidNameMessage(name: string): string {
  const lower = name.toLowerCase();
  let advice = isAttributeName(lower)
    ? `write ${describeValue(lower)}`
    : 'use only a to z and 0 to 9';
  if (name === 'data_base64') advice = 'give bytes as data, or use CloudEvent.fromJSON';
  return `is not an attribute name; ${advice}`;
}

/**
 * The mutable form of an event. Every event is created from a draft, which checks each value and
 * collects the faults, so that one error can list them all.
 */
export class EventDraft {
  specversion: string | undefined;
  id: string | undefined;
  source: string | undefined;
  type: string | undefined;
  time: string | undefined;
  subject: string | undefined;
  dataschema: string | undefined;
  datacontenttype: string | undefined;
  mediaType: MediaType | undefined;
  extensions: Record<string, AttributeValue> | undefined;
  payload: Payload | undefined;
  transportHeaders: TransportHeaders | undefined;
  faults: Fault[] | undefined;

  /** Checks and sets an attribute. `null` and `undefined` unset it. */
  set(name: string, given: unknown): void {
    if (given === undefined || given === null) return this.#unset(name);
    const value = given as string;
    let problem: string | undefined;
    switch (name) {
      case 'specversion':
        this.specversion = value;
        if (value !== '1.0') problem = `${describeValue(value)} is not supported; it must be "1.0"`;
        break;
      case 'id':
        problem = checkText((this.id = value));
        break;
      case 'source':
        problem = checkSource((this.source = value));
        break;
      case 'type':
        problem = checkType((this.type = value));
        break;
      case 'time':
        problem = checkTimestamp((this.time = value));
        break;
      case 'subject':
        problem = checkText((this.subject = value));
        break;
      case 'dataschema':
        problem = checkUri((this.dataschema = value));
        break;
      case 'datacontenttype':
        this.datacontenttype = value;
        this.mediaType = typeof value === 'string' ? parseMediaType(value) : undefined;
        if (!this.mediaType)
          problem = `${describeValue(value)} is not a media type, such as "text/plain"`;
        break;
      default:
        problem = this.#setExtension(name, given);
    }
    if (problem !== undefined) this.addFault(name, problem);
  }

  /** Sets the data. A string is an error message from `Payload`, and is added as a fault. */
  setPayload(payload: Payload | string): void {
    if (typeof payload === 'string') this.addFault('data', payload);
    else this.payload = payload;
  }

  addFault(attribute: string, message: string): void {
    (this.faults ??= []).push({ attribute, message });
  }

  /** Throws if there are faults or if a required attribute is missing. */
  throwIfInvalid(): void {
    if (this.specversion && this.id && this.source && this.type && !this.faults) return;
    const faults = this.faults ?? [];
    const missing = REQUIRED_ATTRIBUTES.filter(
      (name) => this[name] === undefined && !faults.some(({ attribute }) => attribute === name),
    );
    throw new CloudEventValidationError([
      ...missing.map((attribute) => ({ attribute, message: 'is required' })),
      ...faults,
    ]);
  }

  #setExtension(name: string, value: unknown): string | undefined {
    if (!isAttributeName(name)) return invalidNameMessage(name);
    const problem = checkValue(value);
    if (problem !== undefined) {
      return name === 'extensions'
        ? `${problem}; put each extension beside source and type`
        : problem;
    }
    (this.extensions ??= {})[name] =
      typeof value === 'object' ? Buffer.from(value as Uint8Array) : (value as AttributeValue);
    return undefined;
  }

  #unset(name: string): void {
    if (isCoreAttribute(name)) this[name] = undefined;
    else if (this.extensions) delete this.extensions[name];
    if (name === 'datacontenttype') this.mediaType = undefined;
  }
}

/** The name of an attribute that the specification defines. All others are extensions. */
export type CoreAttributeName =
  'specversion' | 'id' | 'source' | 'type' | 'time' | 'subject' | 'dataschema' | 'datacontenttype';

export const CORE_ATTRIBUTES: readonly CoreAttributeName[] = [
  ...REQUIRED_ATTRIBUTES,
  'time',
  'subject',
  'dataschema',
  'datacontenttype',
];

export function isCoreAttribute(name: string): name is CoreAttributeName {
  return (CORE_ATTRIBUTES as readonly string[]).includes(name);
}
