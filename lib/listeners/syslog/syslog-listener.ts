import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { type BatchListener, formatEntry } from '../../delivery/batch-listener.js';
import { tlsMaterial, type TlsOptions } from '../../delivery/tls.js';
import { type MessageSettings, syslogMessage } from './syslog-message.js';
import { type Address, TcpTransport, type Transport, UdpTransport } from './transport.js';

export interface SyslogSettings extends Address, MessageSettings {
  readonly protocol: 'udp' | 'tcp' | 'tls';
  readonly tls?: TlsOptions;
}

/** Sends entries to a syslog daemon, and opens a new socket whenever the last one has failed. */
export class SyslogListener implements BatchListener {
  private readonly messageOf: (entry: LogEntry) => Buffer;
  private transport: Transport | undefined;

  constructor(
    private readonly settings: SyslogSettings,
    format: Formatter,
  ) {
    this.messageOf = syslogMessage(settings, format);
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void> {
    const messages = entries.map((entry) => formatEntry(this.messageOf, entry));
    const transport = this.workingTransport();
    // A connection cannot be used again after half a message, so an abort closes it.
    const abandon = (): void => transport.destroy();
    signal.addEventListener('abort', abandon);
    try {
      await transport.send(messages);
    } catch (error) {
      abandon();
      throw error;
    } finally {
      signal.removeEventListener('abort', abandon);
    }
  }

  async close(): Promise<void> {
    await this.transport?.close();
  }

  private workingTransport(): Transport {
    const { transport, settings } = this;
    if (transport && !transport.failure) return transport;
    transport?.destroy();
    if (settings.protocol === 'udp') return (this.transport = new UdpTransport(settings));
    const tls = settings.protocol === 'tls' ? tlsMaterial(settings.tls) : undefined;
    return (this.transport = new TcpTransport(settings, tls));
  }
}
