import {
  type AttributeValue,
  canonicalText,
  checkTimestamp,
  checkUri,
  checkUriReference,
  isAttributeName,
  parseInteger,
} from './attribute-values.js';
import { fromBase64 } from './bytes.js';
import { CloudEvent, type KindHooks } from './cloud-event.js';
import { compose } from './compose.js';
import { type Draft, isCoreAttribute } from './draft.js';
import type { ExtensionAttributes, CloudEventInit } from './event-init.js';
import { CloudEventValidationError, type Fault, faultsOf, shown } from './validation-error.js';

/** The types of the specification. */
export type AttributeType =
  'string' | 'integer' | 'boolean' | 'binary' | 'uri' | 'uri-reference' | 'timestamp';

/** What a kind asks of one extension. Each function also gets all of the event's extensions. */
export interface ExtensionRule<Value = AttributeValue> {
  /** A value that arrives as text, as in binary mode, is converted to this type. */
  type: AttributeType;
  required?: boolean;
  /** The value for a new event that has none. Never used for a received event. */
  default?(extensions: ExtensionAttributes): Value | undefined;
  /** The value that a copy takes. Without this it is kept. */
  next?(value: Value, extensions: ExtensionAttributes): Value | undefined;
  /** Says what is wrong with the value, or nothing. */
  check?(value: Value, extensions: ExtensionAttributes): string | undefined;
}

/** What makes a kind of event. */
export interface KindDefinition<Extensions extends object = object> {
  extensions?: { [Name in keyof Extensions]-?: ExtensionRule<NonNullable<Extensions[Name]>> };
  /** Checks the whole event, such as its type and data, once its attributes have passed. */
  check?(event: CloudEvent<unknown, Extensions>): readonly Fault[] | undefined;
}

type Rules = readonly (readonly [name: string, rule: ExtensionRule])[];
type EventCheck = (event: CloudEvent) => readonly Fault[] | undefined;

/**
 * A kind of event: extensions with their types, defaults and checks. An event remembers its kind,
 * so `with` and `copy` keep to it. `Given` is what `create` must be told of the extensions.
 */
export class EventKind<Data = unknown, Extensions extends object = object, Given = Extensions> {
  #rules: Rules;
  #checks: readonly EventCheck[];

  readonly #hooks: KindHooks = {
    settle: (draft) => this.#rules.forEach(([name, rule]) => settle(draft, name, rule)),
    advance: (draft) => {
      const before = { ...draft.extensions };
      for (const [name, rule] of this.#rules) {
        const value = extensionOf(draft, name);
        if (rule.next && value !== undefined) draft.set(name, rule.next(value, before));
      }
    },
    verify: (event) => {
      const faults = this.#checks.flatMap((check) => check(event) ?? []);
      if (faults.length > 0) throw new CloudEventValidationError(faults);
    },
  };

  constructor(definition: KindDefinition<Extensions>) {
    this.#rules = Object.entries((definition.extensions ?? {}) as Record<string, ExtensionRule>);
    this.#checks = [(event) => definition.check?.(event as CloudEvent<unknown, Extensions>)];
    for (const [name, { type }] of this.#rules) {
      if (!isAttributeName(name) || isCoreAttribute(name)) {
        throw new TypeError(
          `extensions: ${shown(name)} cannot name an extension; use a to z and 0 to 9, and no core attribute's name`,
        );
      }
      if (!Object.hasOwn(CONVERTERS, type)) {
        const known = Object.keys(CONVERTERS).join(', ');
        throw new TypeError(`extensions.${name}.type: ${shown(type)} is not one of ${known}`);
      }
    }
  }

  /** Composes an event of this kind. */
  create<Actual extends Data = Data>(
    init: CloudEventInit<Actual, Given>,
  ): CloudEvent<Actual, Extensions> {
    const draft = compose(init);
    for (const [name, rule] of this.#rules) {
      if (rule.default && extensionOf(draft, name) === undefined) {
        draft.set(name, rule.default(draft.extensions ?? {}));
      }
    }
    return new CloudEvent(draft, this.#hooks);
  }

  /** A received event as this kind, or a `CloudEventValidationError`. Nothing is defaulted. */
  from(event: CloudEvent): CloudEvent<Data, Extensions> {
    return new CloudEvent(event.toDraft(), this.#hooks);
  }

  /** What keeps an event from being of this kind. Empty if nothing does. */
  check(event: CloudEvent): readonly Fault[] {
    return faultsOf(() => this.from(event));
  }

  /** The kind of events that are of both kinds. */
  and<OtherData, Other extends object, OtherGiven>(
    other: EventKind<OtherData, Other, OtherGiven>,
  ): EventKind<Data & OtherData, Extensions & Other, Given & OtherGiven> {
    const both = new EventKind<Data & OtherData, Extensions & Other, Given & OtherGiven>({});
    both.#rules = [...new Set([...this.#rules, ...other.#rules])];
    both.#checks = [...new Set([...this.#checks, ...other.#checks])];
    return both;
  }
}

const textIf =
  (check: (text: string) => string | undefined) =>
  (text: string): string | undefined =>
    check(text) === undefined ? text : undefined;

/** From the canonical string to each type. */
const CONVERTERS: Record<AttributeType, (text: string) => AttributeValue | undefined> = {
  string: (text) => text,
  integer: parseInteger,
  boolean: (text) => (text === 'true' || text === 'false' ? text === 'true' : undefined),
  binary: fromBase64,
  uri: textIf(checkUri),
  'uri-reference': textIf(checkUriReference),
  timestamp: textIf(checkTimestamp),
};

function extensionOf({ extensions }: Draft, name: string): AttributeValue | undefined {
  return extensions && Object.hasOwn(extensions, name) ? extensions[name] : undefined;
}

function settle(draft: Draft, name: string, rule: ExtensionRule): void {
  if (draft.faults?.some(({ attribute }) => attribute === name)) return;
  const given = extensionOf(draft, name);
  if (given === undefined) {
    if (rule.required) draft.fault(name, 'is required');
    return;
  }
  const value = CONVERTERS[rule.type](canonicalText(given));
  if (value === undefined) return draft.fault(name, `${shown(given)} is not of type ${rule.type}`);
  draft.set(name, value);
  const fault = rule.check?.(value, draft.extensions ?? {});
  if (fault !== undefined) draft.fault(name, fault);
}
