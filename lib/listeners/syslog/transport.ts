import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { connect, isIP, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectSecurely } from 'node:tls';
import type { TlsMaterial } from '../../delivery/tls.js';

/** One socket to a syslog daemon. Once `failure` is set, it cannot be used again. */
export interface Transport {
  readonly failure: Error | undefined;
  /** Resolves once the operating system has the messages. Syslog has no acknowledgement. */
  send(messages: readonly Buffer[]): Promise<void>;
  /** Closes after the messages that were sent have left. */
  close(): void | Promise<void>;
  /** Closes at once. */
  destroy(): void;
}

/** Where a daemon listens. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** UDP shows no error when a host changes its address, so the name is looked up this often. */
const DNS_REFRESH_MS = 60_000;

/** Syslog over UDP (RFC 5426): one message a datagram. */
export class UdpTransport implements Transport {
  private error: Error | undefined;
  private socket: UdpSocket | undefined;
  private connectedAt = 0;

  constructor(private readonly address: Address) {}

  get failure(): Error | undefined {
    return this.error;
  }

  async send(messages: readonly Buffer[]): Promise<void> {
    if (performance.now() - this.connectedAt > DNS_REFRESH_MS) this.closeSocket();
    const socket = this.socket ?? (await this.connect());
    for (const message of messages) {
      await new Promise<void>((resolve, reject) => {
        socket.send(message, (error) => (error ? reject(error) : resolve()));
      });
    }
    // A host that refuses a datagram at once says so when the event loop next polls.
    await nextTurn();
    await nextTurn();
    if (this.error) throw this.error;
  }

  close(): void {
    this.destroy();
  }

  destroy(): void {
    this.error ??= new Error('the socket was closed');
    this.closeSocket();
  }

  private closeSocket(): void {
    this.socket?.close();
    this.socket = undefined;
  }

  /** The socket is connected, because only then is a closed port reported. */
  private async connect(): Promise<UdpSocket> {
    const found = await lookup(this.address.host, { all: true });
    if (this.error) throw this.error;
    // No handshake can tell which family the daemon listens on, and IPv4 is the likelier.
    const target = found.find(({ family }) => family === 4) ?? found[0];
    const socket = (this.socket = createSocket(target?.family === 6 ? 'udp6' : 'udp4').unref());
    this.connectedAt = performance.now();
    return new Promise((resolve, reject) => {
      socket.on('error', (error) => reject((this.error ??= error)));
      socket.once('connect', () => resolve(socket));
      socket.connect(this.address.port, target?.address);
    });
  }
}

/**
 * A load balancer with no server behind it, or a TLS 1.3 server that refuses the client, accepts
 * the connection and then closes it. Anything written in between is lost, so the first write on a
 * new connection waits this long.
 */
const FIRST_WRITE_DELAY_MS = 50;
const CLOSE_TIMEOUT_MS = 200;
const KEEP_ALIVE_MS = 30_000;

/** Syslog over TCP (RFC 6587) or TLS (RFC 5425), with each message's length in front of it. */
export class TcpTransport implements Transport {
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
      // If the event loop was busy for the whole wait, `setImmediate` lets it notice a close first.
      const pass = (): void => void setImmediate(() => resolve());
      const watch = (): void => void setTimeout(pass, FIRST_WRITE_DELAY_MS).unref();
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
    const timer = setTimeout(() => this.destroy(), CLOSE_TIMEOUT_MS);
    if (!this.socket.destroyed) this.socket.end();
    await this.closed;
    clearTimeout(timer);
  }

  destroy(): void {
    this.failure ??= new Error('the connection was closed');
    this.socket.destroy();
  }
}
