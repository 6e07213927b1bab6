import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { type BatchListener, formatEntry } from '../../delivery/batch-listener.js';
import { tlsMaterial, type TlsOptions } from '../../delivery/tls.js';
import { type MessageSettings, syslogMessage } from './syslog-message.js';
import { type Address, DatagramLink, type Link, StreamLink } from './transport.js';

export interface SyslogSettings extends Address, MessageSettings {
  readonly protocol: 'udp' | 'tcp' | 'tls';
  readonly tls?: TlsOptions;
}

/** Sends entries to a syslog daemon, over a new link whenever the last has failed. */
export class SyslogListener implements BatchListener {
  private readonly messageOf: (entry: LogEntry) => Buffer;
  private link: Link | undefined;

  constructor(
    private readonly settings: SyslogSettings,
    format: Formatter,
  ) {
    this.messageOf = syslogMessage(settings, format);
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void> {
    const messages = entries.map((entry) => formatEntry(this.messageOf, entry));
    const link = this.workingLink();
    // After half a frame, nothing more can be said on the same connection.
    const abandon = (): void => link.destroy();
    signal.addEventListener('abort', abandon);
    try {
      await link.send(messages);
    } catch (error) {
      abandon();
      throw error;
    } finally {
      signal.removeEventListener('abort', abandon);
    }
  }

  async close(): Promise<void> {
    await this.link?.close();
  }

  private workingLink(): Link {
    const { link, settings } = this;
    if (link && !link.failure) return link;
    link?.destroy();
    if (settings.protocol === 'udp') return (this.link = new DatagramLink(settings));
    const tls = settings.protocol === 'tls' ? tlsMaterial(settings.tls) : undefined;
    return (this.link = new StreamLink(settings, tls));
  }
}
