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
import { CloudEventValidationError, type Fault, shown } from './validation-error.js';

/** Headers of a message that are not attributes. */
export type TransportHeaders = Readonly<Record<string, AttributeValue>>;

const REQUIRED = ['specversion', 'id', 'source', 'type'] as const;

/** Skips a check for the value that last passed it, as a stream of events repeats a few. */
function remembering(check: ValueCheck): ValueCheck {
  let passed: unknown;
  return (value) => {
    if (value === passed) return undefined;
    const fault = check(value);
    if (fault === undefined) passed = value;
    return fault;
  };
}

const checkSource = remembering(checkUriReference);
const checkType = remembering(checkText);

function nameFault(name: string): string {
  const lower = name.toLowerCase();
  let advice = isAttributeName(lower) ? `write ${shown(lower)}` : 'use only a to z and 0 to 9';
  if (name === 'data_base64') advice = 'give bytes as data, or use CloudEvent.fromJSON';
  return `is not an attribute name; ${advice}`;
}

/** An event in the making. Every way to an event leads through one, which collects the faults. */
export class Draft {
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
    let fault: string | undefined;
    switch (name) {
      case 'specversion':
        this.specversion = value;
        if (value !== '1.0') fault = `${shown(value)} is not supported; it must be "1.0"`;
        break;
      case 'id':
        fault = checkText((this.id = value));
        break;
      case 'source':
        fault = checkSource((this.source = value));
        break;
      case 'type':
        fault = checkType((this.type = value));
        break;
      case 'time':
        fault = checkTimestamp((this.time = value));
        break;
      case 'subject':
        fault = checkText((this.subject = value));
        break;
      case 'dataschema':
        fault = checkUri((this.dataschema = value));
        break;
      case 'datacontenttype':
        this.datacontenttype = value;
        this.mediaType = typeof value === 'string' ? parseMediaType(value) : undefined;
        if (!this.mediaType) fault = `${shown(value)} is not a media type, such as "text/plain"`;
        break;
      default:
        fault = this.#setExtension(name, given);
    }
    if (fault !== undefined) this.fault(name, fault);
  }

  /** Sets the data, or notes its fault. */
  setPayload(payload: Payload | string): void {
    if (typeof payload === 'string') this.fault('data', payload);
    else this.payload = payload;
  }

  fault(attribute: string, message: string): void {
    (this.faults ??= []).push({ attribute, message });
  }

  /** Throws every fault so far, and one for each required attribute that is missing. */
  finish(): void {
    if (this.specversion && this.id && this.source && this.type && !this.faults) return;
    const faults = this.faults ?? [];
    const missing = REQUIRED.filter(
      (name) => this[name] === undefined && !faults.some(({ attribute }) => attribute === name),
    );
    throw new CloudEventValidationError([
      ...missing.map((attribute) => ({ attribute, message: 'is required' })),
      ...faults,
    ]);
  }

  #setExtension(name: string, value: unknown): string | undefined {
    if (!isAttributeName(name)) return nameFault(name);
    const fault = checkValue(value);
    if (fault !== undefined) {
      return name === 'extensions' ? `${fault}; put each extension beside source and type` : fault;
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
  ...REQUIRED,
  'time',
  'subject',
  'dataschema',
  'datacontenttype',
];

export function isCoreAttribute(name: string): name is CoreAttributeName {
  return (CORE_ATTRIBUTES as readonly string[]).includes(name);
}
