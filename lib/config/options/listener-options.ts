import * as v from 'valibot';
import type { Listener } from '../../core/sinks/listener.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import { deliveryField, type DeliveryOptions } from '../../delivery/options.js'; // lazy
import type { ListenerType } from '../../listeners/listener-type.js';
import {
  DEFAULT_LISTENER_TYPE,
  LISTENER_TYPES,
  type LocalListenerTypes,
  type RemoteListenerTypes,
} from '../../listeners/registry.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { hasMethod, isRecord, memberOf } from '../../schema/plain-data.js';
import { either, settings } from '../../schema/shapes.js';
import { codeOnly, flag } from '../../schema/values.js';
import type { ConditionOptions } from './filter-options.js';
import { byType, type ByType, customSettings } from './typed-settings.js';

/** The settings of your own `listenerTypes`, by name. Augment it to use those names in code. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface CustomListenerTypes {}

/** A listener's class. Nest builds it through its injector; elsewhere it is built with `new`. */
export type ListenerClass = new (...args: never[]) => Listener | BatchListener;

/* eslint-disable @typescript-eslint/no-redundant-type-constituents -- until augmented */
/** One listener: a built-in or registered `type`, an instance to `use`, or a class. */
export type ListenerOptions = ConditionOptions & {
  /** `false` keeps the listener open but sends it no entries. Default: `true`. */
  enabled?: boolean;
} & (
    | ByType<LocalListenerTypes>
    | ({
        /** The queue in front of a remote listener. */
        delivery?: DeliveryOptions;
      } & (
        | ByType<RemoteListenerTypes>
        | ByType<CustomListenerTypes>
        | { type?: undefined; use: Listener | BatchListener }
        | { type?: undefined; useClass: ListenerClass }
      ))
  );
/* eslint-enable @typescript-eslint/no-redundant-type-constituents */

/** Builds a listener of your own type from the settings beside its `type`. Throw to refuse them. */
export type ListenerFactory = (
  settings: never,
  context: { readonly name: string },
) => Listener | BatchListener;

/** The schema of one value under `listeners`. A bare instance becomes `{ use }`. */
export function listenerField(conditions: v.ObjectEntries, customTypes: readonly string[]): Field {
  const common = {
    enabled: optional(flag(), 'False keeps the listener open but gives it nothing.'),
    ...conditions,
  };
  const delivery = optional(v.lazy(deliveryField), 'The queue in front of a remote listener.');
  const shapes: Record<string, (type: Field) => Field> = {};
  for (const [name, load] of Object.entries(LISTENER_TYPES)) {
    shapes[name] = (type) => {
      const kind = load();
      return settings({ type, ...kind.fields(), ...common, ...(kind.remote && { delivery }) });
    };
  }
  for (const name of customTypes)
    shapes[name] = (type) => customSettings({ type, ...common, delivery });

  const use = codeOnly('a listener (an object with a write or a send method)', isListener);
  const useClass = codeOnly(
    'a class',
    (input) => typeof input === 'function' && 'prototype' in input,
  );
  return either(
    {
      other: scalar(
        { kind: 'code' },
        () => undefined,
        (input) =>
          invalidValue(
            input,
            'a listener',
            `write it like { type: "${DEFAULT_LISTENER_TYPE}" }, { use: instance } or { useClass: MyListener }`,
          ),
      ),
      typed: byType('a listener type', shapes),
      use: settings({ use, ...common, delivery }),
      useClass: settings({ useClass, ...common, delivery }),
      bare: v.pipe(
        use,
        v.transform((instance) => ({ use: instance })),
      ),
    },
    (input) => {
      if (isListener(input)) return 'bare';
      if (!isRecord(input)) return 'other';
      if (memberOf(input, 'use') !== undefined) return 'use';
      return memberOf(input, 'useClass') === undefined ? 'typed' : 'useClass';
    },
  );
}

/** Returns the built-in type of that name, if there is one. */
export function builtInListener(name = ''): ListenerType | undefined {
  return Object.hasOwn(LISTENER_TYPES, name)
    ? LISTENER_TYPES[name as keyof typeof LISTENER_TYPES]()
    : undefined;
}

/** Whether a value is a `Listener` or a `BatchListener`. */
export function isListener(value: unknown): boolean {
  return typeof value === 'object' && (hasMethod(value, 'write') || hasMethod(value, 'send'));
}
