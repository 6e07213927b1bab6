import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import type { TlsMaterial } from '../../delivery/tls.js';
import type { Address, Link } from './link.js';

/**
 * A balancer with no server behind it, or a TLS 1.3 server that refuses the client, accepts first
 * and hangs up after. What is written in between is lost, so a new connection is watched this long.
 */
const PROBATION_MS = 50;
const FAREWELL_MS = 200;
const KEEP_ALIVE_MS = 30_000;

/** Syslog over TCP (RFC 6587) or TLS (RFC 5425), with each message's length in front of it. */
export class StreamLink implements Link {
  failure: Error | undefined;
  private readonly socket: Socket;
  private readonly ready: Promise<void>;
  private readonly closed: Promise<void>;

  constructor({ host, port }: Address, tls: TlsMaterial | undefined) {
    const servername = isIP(host) ? undefined : host;
    const socket = tls ? connectSecurely({ host, port, servername, ...tls }) : connect(port, host);
    this.socket = socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS).unref().resume();
    socket.on('error', (error: Error) => (this.failure ??= error));
    socket.on('end', () => this.destroy());
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    this.ready = new Promise((resolve) => {
      socket.once('close', () => resolve());
      // The immediate lets a hang-up be read first, where the loop was busy for all of the wait.
      const pass = (): void => void setImmediate(() => resolve());
      const watch = (): void => void setTimeout(pass, PROBATION_MS).unref();
      socket.once(tls ? 'secureConnect' : 'connect', watch);
    });
  }

  async send(messages: readonly Buffer[]): Promise<void> {
    await this.ready;
    if (this.failure) throw this.failure;
    const frames = messages.flatMap((message) => [Buffer.from(`${message.length} `), message]);
    await new Promise<void>((resolve, reject) => {
      this.socket.write(Buffer.concat(frames), (error) => {
        const failure = this.failure ?? error;
        if (failure) reject(failure);
        else resolve();
      });
    });
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.destroy(), FAREWELL_MS);
    if (!this.socket.destroyed) this.socket.end();
    await this.closed;
    clearTimeout(timer);
  }

  destroy(): void {
    this.failure ??= new Error('the connection was closed');
    this.socket.destroy();
  }
}
