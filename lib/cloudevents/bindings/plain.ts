import { canonicalText } from '../attribute-values.js';
import type { MessageBody } from '../bytes.js';
import { HeaderBinding } from './header-binding.js';
import { type Protocol, readSingleText } from './protocol.js';

/** A message of any transport that has string headers and a body. */
export interface PlainMessage {
  headers: Record<string, string>;
  body: string | Buffer | undefined;
}

/** A received message of any transport that has headers and a body. */
export interface ReceivedPlainMessage {
  headers?: Readonly<Record<string, unknown>>;
  body?: MessageBody | null;
}

const protocol: Protocol<PlainMessage, ReceivedPlainMessage, string> = {
  prefixes: [''],
  defaultMode: 'binary',
  hasNullBody: true,
  writeValue: canonicalText,
  readValue: readSingleText,
  writeHeader: (_name, value) => canonicalText(value),
  pack: (headers, body) => ({ headers, body }),
  unpack: ({ headers, body }) => ({ headers, body: body ?? undefined }),
};

/** Events whose attributes are headers of the same name, with no prefix. Binary mode by default. */
export const plain = new HeaderBinding<PlainMessage, ReceivedPlainMessage>(protocol);
