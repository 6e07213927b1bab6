/**
 * What a built-in destination provides. Each has a folder with two main files:
 *
 * - `<name>-type.ts` holds the options type, the defaults, the schema, and a function that returns
 *   `localType(...)` or `remoteType(...)`. `registry.ts` imports only this file.
 * - `<name>-sink.ts` or `<name>-listener.ts` does the writing. It gets settings in which the
 *   defaults are filled in, and does not import the first file.
 *
 * Copy `http/` for a destination on the network, and `memory/` for a local one.
 */
import type * as v from 'valibot';
import type { Sink, SinkContext } from '../core/sinks/sink.js';
import {
  type BatchListener,
  ONE_AT_A_TIME,
  TAKES_CAPTURED_ENTRIES,
} from '../delivery/batch-listener.js';
import type { FormatOptions } from '../formatters/options.js';
import type { SettingsOf } from '../schema/shapes.js';

/** What one value of `type` under `listeners` means: its settings, and how to build it. */
export type ListenerType = LocalType<v.ObjectEntries, Sink> | RemoteType;

/** The listener's name, a way to report failures, and the user's own formats and tokens. */
export interface ListenerContext extends SinkContext, FormatOptions {}

/** How a type declares and checks its settings. */
interface TypeSchema<Fields extends v.ObjectEntries> {
  /**
   * Returns the schema of each setting. Leave out `type`, `enabled`, `level`, `filters` and
   * `delivery`, which are added for you.
   */
  fields(): Fields;
  /**
   * Throws a `SettingError` for a mistake that no single field can detect, such as two settings
   * that conflict. It runs before any listener is created, and must not open anything.
   */
  check?(settings: SettingsOf<Fields>, formats: FormatOptions): void;
}

interface LocalType<Fields extends v.ObjectEntries, TSink extends Sink> extends TypeSchema<Fields> {
  readonly remote?: false;
  /**
   * Opens the destination, or throws. When settings change, the new sink is created before the old
   * one is closed.
   */
  create(settings: SettingsOf<Fields>, context: ListenerContext): TSink;
  /**
   * Lets an open sink take changed settings. It must change nothing itself, because another part of
   * the change may still fail. Return a function that applies the settings, or `undefined` to have
   * the sink replaced.
   */
  update?(
    sink: TSink,
    next: SettingsOf<Fields>,
    previous: SettingsOf<Fields>,
    context: ListenerContext,
  ): (() => void) | undefined;
}

/**
 * Defines a destination that writes on this machine, with no delivery queue. For its sink, wrap a
 * plain `Listener` in a `ListenerSink`, or extend `TextSink` to write lines in batches.
 */
export function localType<Fields extends v.ObjectEntries, TSink extends Sink>(
  type: LocalType<Fields, TSink>,
): ListenerType {
  return type;
}

interface RemoteType extends TypeSchema<v.ObjectEntries> {
  readonly remote: true;
  create(settings: SettingsOf<v.ObjectEntries>, context: ListenerContext): BatchListener;
}

/** A remote listener, and what its delivery queue must know about it. */
interface RemoteParts extends Pick<BatchListener, 'deliveryDefaults'> {
  /** Its `send` gets captured entries. Read their fields by name, and never spread one. */
  readonly listener: Pick<BatchListener, 'send' | 'close'> & { deliveryDefaults?: never };
  /** A batch cannot hold more than one entry. */
  readonly oneAtATime?: boolean;
  /** Where the entries go, without credentials. Each destination has a spool of its own. */
  readonly destination: string;
}

/**
 * Defines a destination on the network. The delivery queue does the batching, retrying and
 * spooling, so the listener only has to send one batch, or throw.
 */
export function remoteType<Fields extends v.ObjectEntries>(
  type: TypeSchema<Fields> & {
    create(settings: SettingsOf<Fields>, context: ListenerContext): RemoteParts;
  },
): ListenerType {
  const create = (settings: SettingsOf<Fields>, context: ListenerContext): BatchListener => {
    const { listener, destination, deliveryDefaults, oneAtATime } = type.create(settings, context);
    // `writer.listener(name)` returns this object, so printing it must not show a URL or a header.
    const queued: BatchListener = {
      deliveryDefaults,
      [ONE_AT_A_TIME]: oneAtATime,
      [TAKES_CAPTURED_ENTRIES]: true,
      send: (entries, signal) => listener.send(entries, signal),
      close: () => listener.close?.(),
    };
    return Object.defineProperty(queued, 'destination', { get: () => destination });
  };
  return { ...type, create, remote: true };
}
