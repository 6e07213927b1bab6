import type { IncomingMessage } from 'node:http';
import { createGunzip } from 'node:zlib';
import { sizeText } from '../schema/units.js';
import { HttpError } from './http-context.js';

/** The limits on reading one body. */
export interface BodyLimits {
  /** Bytes, both as sent and once inflated. */
  readonly maxSize: number;
  /** Ends the reading, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with the size of each chunk that is kept. It may throw to stop the reading. */
  readonly onBytes?: (count: number) => void;
}

/** Reads a body, plain or gzipped. Throws an `HttpError` as soon as it is too large or broken. */
export async function readBody(
  incoming: IncomingMessage,
  { maxSize, signal, onBytes }: BodyLimits,
): Promise<Buffer> {
  const tooLarge = (): HttpError => new HttpError(413, `The body is over ${sizeText(maxSize)}`);
  const cutShort = (): HttpError => new HttpError(408, 'The body did not arrive in full');
  if (Number(incoming.headers['content-length']) > maxSize) throw tooLarge();
  const encoding = incoming.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (!['identity', 'gzip', 'x-gzip'].includes(encoding)) {
    throw new HttpError(415, 'Send the body plain or gzipped', { 'accept-encoding': 'gzip' });
  }
  if (incoming.readableEnded) throw new Error('A middleware of the app has read the body already');
  if (incoming.destroyed) throw cutShort();
  signal?.throwIfAborted();

  const gunzip = encoding === 'identity' ? undefined : createGunzip();
  const source = gunzip ?? incoming;
  const chunks: Buffer[] = [];
  let sent = 0;
  let kept = 0;
  let fail!: (error: unknown) => void;
  const count = (chunk: Buffer): void => {
    if ((sent += chunk.length) > maxSize) fail(tooLarge());
  };
  const keep = (chunk: Buffer): void => {
    if ((kept += chunk.length) > maxSize) return fail(tooLarge());
    try {
      onBytes?.(chunk.length);
      chunks.push(chunk);
    } catch (error) {
      fail(error);
    }
  };
  const abort = (): void => fail(signal?.reason);

  try {
    await new Promise((resolve, reject) => {
      fail = reject;
      signal?.addEventListener('abort', abort);
      source.on('data', keep).once('end', resolve);
      incoming.on('error', () => reject(cutShort()));
      incoming.once('close', () => incoming.readableEnded || reject(cutShort()));
      gunzip?.on('error', () => reject(new HttpError(400, 'The body is not valid gzip')));
      if (gunzip) incoming.on('data', count).pipe(gunzip);
    });
    return Buffer.concat(chunks.splice(0));
  } finally {
    signal?.removeEventListener('abort', abort);
    source.off('data', keep);
    if (gunzip) incoming.off('data', count).unpipe(gunzip).resume();
    gunzip?.destroy();
  }
}
