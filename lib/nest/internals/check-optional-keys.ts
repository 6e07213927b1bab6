import type { InjectorIndex } from './injector-index.js';
import { METADATA_KEYS } from './metadata-keys.js';

/**
 * Each of these packages has a provider that reads its key, so our copy of the key can be tried.
 */
const READERS = [
  {
    update: '@nestjs/schedule',
    provider: 'SchedulerMetadataAccessor',
    method: 'getSchedulerType',
    name: 'scheduled',
    effect: 'a scheduled method may go on with the activity that started its timer',
  },
  {
    update: '@nestjs/bullmq',
    provider: 'BullMetadataAccessor',
    method: 'isProcessor',
    name: 'processor',
    effect: "a job does not continue its producer's activity",
  },
  {
    update: '@nestjs/event-emitter',
    provider: 'EventsMetadataAccessor',
    method: 'getEventHandlerMetadata',
    name: 'eventListener',
    effect: "a listener's error may be logged twice",
  },
] as const;

/** Calls `report` for each key that an installed optional package does not recognise. */
export function checkOptionalKeys(
  index: InjectorIndex,
  report: (key: string, effect: string, update: string) => void,
): void {
  for (const { update, provider, method, name, effect } of READERS) {
    const key = METADATA_KEYS[name];
    const reader = index.instanceNamed(provider) as Record<string, unknown> | undefined;
    const read = reader?.[method];
    const probe = (): void => undefined;
    Reflect.defineMetadata(key, {}, probe);
    if (typeof read === 'function' && !read.call(reader, probe)) report(key, effect, update);
  }
}
