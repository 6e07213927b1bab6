import { readFileSync } from 'node:fs';
import type { OneOrMany } from '../core/routing/filters.js';
import { type Field, optional, type Optional, scalar } from '../schema/field.js';
import { showValue } from '../schema/messages.js';
import { SettingError } from '../schema/options-error.js';
import { oneOrMany, settings } from '../schema/shapes.js';
import { flag, text } from '../schema/values.js';
import { errorCode } from '../store/file-bytes.js';

/** PEM text, its bytes, or the path of a file that holds it. */
export type Pem = string | Uint8Array;

/**
 * How a TLS connection is made. Files are read for each connection, so renewed certificates are
 * used.
 *
 * @example
 * tls: { ca: 'certs/ca.pem', cert: 'certs/client.pem', key: 'certs/client.key' }
 */
export interface TlsOptions {
  /** The certificate authorities to trust. Default: Node's own list. */
  ca?: OneOrMany<Pem>;
  /** The client's certificate, with `key`. */
  cert?: Pem;
  /** The client's private key, with `cert`. */
  key?: Pem;
  /** The passphrase of an encrypted `key`. */
  passphrase?: string;
  /** The name that the server's certificate must have. Default: the host. */
  servername?: string;
  /** `false` accepts any certificate. Default: `true`. */
  rejectUnauthorized?: boolean;
}

/** TLS options with their files read, as `tls.connect` and `https.request` take them. */
export interface TlsMaterial extends Omit<TlsOptions, 'ca' | 'cert' | 'key'> {
  ca?: Buffer[];
  cert?: Buffer;
  key?: Buffer;
}

function pemField(): Field<Pem> {
  const isPem = (input: unknown): input is Pem =>
    (typeof input === 'string' && input !== '') || ArrayBuffer.isView(input);
  return scalar(
    { kind: 'json', schema: { type: 'string' } },
    (input) => (isPem(input) ? input : undefined),
    () => 'PEM text, or the path of a file that holds it, is needed',
  );
}

/** The schema of `tls`. It may hold a secret, so no error message shows its values. */
export function tlsField(): Optional<TlsOptions> {
  const tls = settings({
    ca: optional(oneOrMany(pemField()), 'The authorities to trust: PEM text, or paths.'),
    cert: optional(pemField(), "The client's certificate: PEM text, or a path."),
    key: optional(pemField(), "The client's key: PEM text, or a path."),
    passphrase: optional(text()),
    servername: optional(text(), "The name that the server's certificate must have."),
    rejectUnauthorized: optional(flag(), 'false accepts any certificate.'),
  });
  return optional(tls, 'How the TLS connection is made.');
}

/** Throws a `SettingError` for a file that cannot be read, or for half of a key pair. */
export function checkTls(tls: TlsOptions = {}): void {
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    const missing = tls.cert === undefined ? 'cert' : 'key';
    throw new SettingError(['tls', missing], 'it is needed, since cert and key go together');
  }
  for (const name of ['ca', 'cert', 'key'] as const) {
    for (const each of [tls[name] ?? []].flat()) {
      try {
        readPem(each);
      } catch (error) {
        const what = name === 'key' ? 'it' : showValue(each);
        const problem = `${what} is neither PEM text nor a file that can be read`;
        throw new SettingError(['tls', name], `${problem} (${errorCode(error)})`);
      }
    }
  }
}

/** Reads the files that TLS settings name. Call it for each connection, to pick up renewed ones. */
export function tlsMaterial({ ca, cert, key, ...rest }: TlsOptions = {}): TlsMaterial {
  const material: TlsMaterial = rest;
  if (ca !== undefined) material.ca = [ca].flat().map(readPem);
  if (cert !== undefined) material.cert = readPem(cert);
  if (key !== undefined) material.key = readPem(key);
  return material;
}

/** Returns the bytes of a PEM setting. Throws if it names a file that cannot be read. */
function readPem(pem: Pem): Buffer {
  if (typeof pem !== 'string') return Buffer.from(pem);
  return pem.includes('-----BEGIN') ? Buffer.from(pem) : readFileSync(pem);
}
