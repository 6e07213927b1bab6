import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { createTransport } from 'nodemailer';
import { SMTPServer } from 'smtp-server';

/** A mail as the server got it, with its subject and text decoded. */
export interface ReceivedMail {
  readonly recipients: string[];
  /** By lower-case name, unfolded and not decoded. */
  readonly headers: Record<string, string>;
  readonly subject: string;
  readonly text: string;
}

function fromQuotedPrintable(encoded: string) {
  const byte = (_: string, hex: string) => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(encoded.replaceAll('=\r\n', '').replace(/=([\dA-F]{2})/g, byte), 'latin1');
}

function fromEncodedWords(header: string) {
  return header.replace(/=\?utf-8\?([qb])\?(.*?)\?=(?:\s+(?==\?))?/gi, (_, how, word) =>
    String(
      /b/i.test(how) ? Buffer.from(word, 'base64') : fromQuotedPrintable(word.replaceAll('_', ' ')),
    ),
  );
}

function parse(raw: string, recipients: string[]): ReceivedMail {
  const split = raw.indexOf('\r\n\r\n');
  const lines = raw
    .slice(0, split)
    .replace(/\r\n(?=\s)/g, '')
    .split('\r\n');
  const headers = Object.fromEntries(
    lines.map((line) => [line.split(':', 1)[0]?.toLowerCase(), line.replace(/^[^:]*:\s*/, '')]),
  );
  const body = raw.slice(split + 4);
  const encoding = headers['content-transfer-encoding'];
  let decoded: string | Buffer = body;
  if (encoding === 'base64') decoded = Buffer.from(body, 'base64');
  if (encoding === 'quoted-printable') decoded = fromQuotedPrintable(body);
  const subject = fromEncodedWords(headers.subject ?? '');
  return { recipients, headers, subject, text: String(decoded).replaceAll('\r\n', '\n').trimEnd() };
}

/** An SMTP server on a loopback port, and a transport to it. `refuse` sets the status to answer with. */
export async function startMailServer() {
  const mails: ReceivedMail[] = [];
  const refuse: { recipient?: number; content?: (mail: ReceivedMail) => number | undefined } = {};
  const answer = (responseCode?: number) =>
    responseCode === undefined ? null : Object.assign(new Error('refused'), { responseCode });
  type Done = (error: Error | null) => void;
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 1,
    onRcptTo: (_address: unknown, _session: unknown, done: Done) => done(answer(refuse.recipient)),
    async onData(stream: NodeJS.ReadableStream, { envelope }: any, done: Done) {
      const recipients = envelope.rcptTo.map(({ address }: any) => address);
      const mail = parse(await text(stream), recipients);
      const refusal = answer(refuse.content?.(mail));
      if (!refusal) mails.push(mail);
      done(refusal);
    },
  });
  server.on('error', () => undefined);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.server.address() as AddressInfo;
  const transport = createTransport({ host: '127.0.0.1', port }, { from: 'logs@example.com' });
  const close = () => new Promise<void>((resolve) => server.close(resolve));
  return { mails, refuse, transport, close };
}
