import { ListenerSink } from '../../core/sinks/listener-sink.js';
import { optional } from '../../schema/field.js';
import { wholeNumber } from '../../schema/quantities.js';
import { type ListenerType, localType } from '../listener-type.js';
import { DEFAULT_MAX_ENTRIES, MemoryListener } from './memory-listener.js';

/** The settings of `{ type: 'memory' }`. */
export interface MemoryListenerOptions {
  /** The most entries to keep. Default: 1,000. */
  maxEntries?: number;
}

/** Keeps the newest entries in a `MemoryListener`. */
export function memoryType(): ListenerType {
  return localType({
    fields: () => ({
      maxEntries: optional(
        wholeNumber({ min: 1 }),
        `The most entries to keep. Default: ${DEFAULT_MAX_ENTRIES}.`,
      ),
    }),
    create: (settings, context) => new ListenerSink(new MemoryListener(settings), context),
    update: (sink, next) => () => {
      (sink.listener as MemoryListener).maxEntries = next.maxEntries ?? DEFAULT_MAX_ENTRIES;
    },
  });
}
