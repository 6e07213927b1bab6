import { CloudEvent } from '../cloudevents/cloud-event.js';
import { jsonFormat } from '../cloudevents/json-format.js';
import {
  CloudEventValidationError,
  describeValue,
  type Fault,
} from '../cloudevents/validation-error.js';
import type { OneOrMany } from '../core/routing/filters.js';
import { requireMethod, requirePositiveInteger } from './option-checks.js';
import { listOf, type Sender } from './sender.js';

/** The checks of a `ValidatingSender`. It always checks that each event is a `CloudEvent`. */
export interface ValidationOptions {
  /** An `EventKind` that each event must match. */
  kind?: { check(event: CloudEvent): readonly Fault[] };
  /** The maximum size of one event in the JSON format. Default: no limit. */
  maxBytes?: number;
}

/** Wraps a sender and checks events first. If any event of a call is invalid, none is sent. */
export class ValidatingSender implements Sender {
  readonly destination: string | undefined;

  constructor(
    private readonly sender: Sender,
    private readonly options: ValidationOptions = {},
  ) {
    requireMethod('sender', sender, 'send', 'a Sender');
    if (options.maxBytes !== undefined) requirePositiveInteger('maxBytes', options.maxBytes);
    this.destination = sender.destination;
  }

  /** Rejects with a `CloudEventValidationError` that lists the faults of all the events. */
  async send(events: OneOrMany<CloudEvent>, signal?: AbortSignal): Promise<void> {
    const list = listOf(events);
    const faults = list.flatMap((event, index) =>
      this.#check(event).map((fault) =>
        list.length > 1 ? { ...fault, attribute: `[${index}].${fault.attribute}` } : fault,
      ),
    );
    if (faults.length > 0) throw new CloudEventValidationError(faults);
    await this.sender.send(list, signal);
  }

  close(): unknown {
    return this.sender.close?.();
  }

  #check(event: CloudEvent): readonly Fault[] {
    if (!(event instanceof CloudEvent)) {
      return [
        { attribute: 'message', message: `must be a CloudEvent, not ${describeValue(event)}` },
      ];
    }
    const { kind, maxBytes } = this.options;
    const faults = kind?.check(event) ?? [];
    if (maxBytes === undefined) return faults;
    const size = Buffer.byteLength(jsonFormat.encode(event));
    const message = `takes ${size} bytes, over the limit of ${maxBytes}`;
    return size > maxBytes ? [...faults, { attribute: 'message', message }] : faults;
  }
}
