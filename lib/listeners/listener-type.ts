import type * as v from 'valibot';
import type { Sink, SinkContext } from '../core/sinks/sink.js';
import type { BatchListener } from '../delivery/batch-listener.js';
import type { FormatOptions } from '../formatters/options.js';
import type { SettingsOf } from '../schema/shapes.js';

/** What a listener is built with: its link to the writer, and the user's own formats and tokens. */
export interface ListenerContext extends SinkContext, FormatOptions {}

interface Common<Entries extends v.ObjectEntries> {
  /** Its own settings, built on first use. `type`, `enabled`, `level`, `filters` and `delivery` are added. */
  fields(): Entries;
  /**
   * Throws a `SettingError` for what the fields cannot see alone, such as a format that does not
   * resolve. It opens nothing, and runs before any listener is created.
   */
  check?(settings: SettingsOf<Entries>, formats: FormatOptions): void;
}

/** A type of listener that writes by itself. */
export interface LocalListenerType<
  Entries extends v.ObjectEntries,
  Made extends Sink,
> extends Common<Entries> {
  readonly remote?: false;
  /** May throw. When settings change, the new sink is made before the old one is closed. */
  create(settings: SettingsOf<Entries>, context: ListenerContext): Made;
  /**
   * Offers to take changed settings in place. It changes nothing itself: it gives the function that
   * does, which runs once the whole change is certain, or `undefined` to have a new sink made.
   */
  update?(
    sink: Made,
    next: SettingsOf<Entries>,
    previous: SettingsOf<Entries>,
    context: ListenerContext,
  ): (() => void) | undefined;
}

/** A type of listener that is put behind the delivery queue, and so takes `delivery`. */
export interface RemoteListenerType<Entries extends v.ObjectEntries> extends Common<Entries> {
  readonly remote: true;
  create(settings: SettingsOf<Entries>, context: ListenerContext): BatchListener;
}

/** What a `type` under `listeners` stands for. */
export type ListenerType =
  LocalListenerType<v.ObjectEntries, Sink> | RemoteListenerType<v.ObjectEntries>;

/** Defines a local type, working out the type of its settings from its fields. */
export function localType<Entries extends v.ObjectEntries, Made extends Sink>(
  type: LocalListenerType<Entries, Made>,
): ListenerType {
  return type;
}

/** A remote listener, with what its queue must know of it. */
interface RemoteParts extends Pick<BatchListener, 'deliveryDefaults' | 'oneAtATime'> {
  /** Its `send` gets entries as they were captured: read their fields by name, and never spread one. */
  readonly listener: Pick<BatchListener, 'send' | 'close'>;
  /** Where the entries go, without credentials. A spool is kept for each destination. */
  readonly destination: string;
}

/** Defines a remote type, working out the type of its settings from its fields. */
export function remoteType<Entries extends v.ObjectEntries>(
  type: Common<Entries> & {
    create(settings: SettingsOf<Entries>, context: ListenerContext): RemoteParts;
  },
): ListenerType {
  const create = (settings: SettingsOf<Entries>, context: ListenerContext): BatchListener => {
    const { listener, destination, ...needs } = type.create(settings, context);
    // `writer.listener(name)` returns this object, so printing it must not show a URL or a header.
    const queued: BatchListener = {
      ...needs,
      takesCapturedEntries: true,
      send: (entries, signal) => listener.send(entries, signal),
      close: () => listener.close?.(),
    };
    return Object.defineProperty(queued, 'destination', { get: () => destination });
  };
  return { ...type, create, remote: true };
}
