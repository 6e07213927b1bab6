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
import { type EventDraft, isCoreAttribute } from './draft.js';
import { type CloudEventInit, draftFromInit, type ExtensionAttributes } from './event-init.js';
import {
  CloudEventValidationError,
  describeValue,
  type Fault,
  faultsOf,
} from './validation-error.js';

/** The attribute types that the CloudEvents specification defines. */
export type AttributeType =
  'string' | 'integer' | 'boolean' | 'binary' | 'uri' | 'uri-reference' | 'timestamp';

/** The rule for one extension of a kind. Each function also gets all of the event's extensions. */
export interface ExtensionRule<Value = AttributeValue> {
  /** A value that arrives as text, as in binary mode, is converted to this type. */
  type: AttributeType;
  /** Whether an event must have the extension. Default: `false`. */
  required?: boolean;
  /** The value for a new event that has none. Never used for a received event. */
  default?(extensions: ExtensionAttributes): Value | undefined;
  /** Returns the value for an event's `copy`. Default: the same value. */
  next?(value: Value, extensions: ExtensionAttributes): Value | undefined;
  /** Returns an error message, or `undefined` if the value is valid. */
  check?(value: Value, extensions: ExtensionAttributes): string | undefined;
}

/** The argument of `new EventKind()`. */
export interface KindDefinition<Extensions extends object = object> {
  /** The rule for each extension, by name. */
  extensions?: { [Name in keyof Extensions]-?: ExtensionRule<NonNullable<Extensions[Name]>> };
  /** Checks the whole event, such as its type and data, once its attributes have passed. */
  check?(event: CloudEvent<unknown, Extensions>): readonly Fault[] | undefined;
}

type Rules = readonly (readonly [name: string, rule: ExtensionRule])[];
type EventCheck = (event: CloudEvent) => readonly Fault[] | undefined;

/**
 * A kind of event: extensions with their types, defaults and checks. An event remembers its kind,
 * so `with` and `copy` follow the same rules. `Given` is the type of the extensions that `create`
 * takes, in which those with a default can be optional.
 *
 * @example
 * const ranked = new EventKind<unknown, { rank: number }>({
 *   extensions: { rank: { type: 'integer', required: true } },
 * });
 * ranked.create({ source: '/shop', type: 'com.example.order.placed', rank: 1 });
 */
export class EventKind<Data = unknown, Extensions extends object = object, Given = Extensions> {
  #rules: Rules;
  #checks: readonly EventCheck[];

  readonly #hooks: KindHooks = {
    checkExtensions: (draft) => this.#rules.forEach(([name, rule]) => applyRule(draft, name, rule)),
    setNextValues: (draft) => {
      const before = { ...draft.extensions };
      for (const [name, rule] of this.#rules) {
        const value = extensionOf(draft, name);
        if (rule.next && value !== undefined) draft.set(name, rule.next(value, before));
      }
    },
    checkEvent: (event) => {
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
          `extensions: ${describeValue(name)} cannot name an extension; use a to z and 0 to 9, and no core attribute's name`,
        );
      }
      if (!Object.hasOwn(CONVERTERS, type)) {
        const known = Object.keys(CONVERTERS).join(', ');
        throw new TypeError(
          `extensions.${name}.type: ${describeValue(type)} is not one of ${known}`,
        );
      }
    }
  }

  /** Creates an event of this kind, or throws a `CloudEventValidationError`. */
  create<Actual extends Data = Data>(
    init: CloudEventInit<Actual, Given>,
  ): CloudEvent<Actual, Extensions> {
    const draft = draftFromInit(init);
    for (const [name, rule] of this.#rules) {
      if (rule.default && extensionOf(draft, name) === undefined) {
        draft.set(name, rule.default(draft.extensions ?? {}));
      }
    }
    return new CloudEvent(draft, this.#hooks);
  }

  /**
   * Converts a received event to this kind, or throws a `CloudEventValidationError`. No defaults
   * are applied.
   */
  from(event: CloudEvent): CloudEvent<Data, Extensions> {
    return new CloudEvent(event.toDraft(), this.#hooks);
  }

  /** Returns the reasons why an event is not of this kind, or an empty list. */
  check(event: CloudEvent): readonly Fault[] {
    return faultsOf(() => this.from(event));
  }

  /** Returns a kind that has the rules of both kinds. */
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

/** Converters from the canonical string to each type. They return `undefined` on failure. */
const CONVERTERS: Record<AttributeType, (text: string) => AttributeValue | undefined> = {
  string: (text) => text,
  integer: parseInteger,
  boolean: (text) => (text === 'true' || text === 'false' ? text === 'true' : undefined),
  binary: fromBase64,
  uri: textIf(checkUri),
  'uri-reference': textIf(checkUriReference),
  timestamp: textIf(checkTimestamp),
};

function extensionOf({ extensions }: EventDraft, name: string): AttributeValue | undefined {
  return extensions && Object.hasOwn(extensions, name) ? extensions[name] : undefined;
}

function applyRule(draft: EventDraft, name: string, rule: ExtensionRule): void {
  if (draft.faults?.some(({ attribute }) => attribute === name)) return;
  const given = extensionOf(draft, name);
  if (given === undefined) {
    if (rule.required) draft.addFault(name, 'is required');
    return;
  }
  const value = CONVERTERS[rule.type](canonicalText(given));
  if (value === undefined)
    return draft.addFault(name, `${describeValue(given)} is not of type ${rule.type}`);
  draft.set(name, value);
  const problem = rule.check?.(value, draft.extensions ?? {});
  if (problem !== undefined) draft.addFault(name, problem);
}
