import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import type { DeliveryOptions } from '../../../lib/delivery/options.js';
import { EmailListener, type EmailListenerOptions } from '../../../lib/listeners/email/index.js';
import { startMailServer } from '../../support/mail-server.js';
import { entryWith, FULL_ENTRY, NOON } from '../../support/numbered-entries.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

let server: Awaited<ReturnType<typeof startMailServer>>;
beforeEach(async () => void (server = await startMailServer()));
afterEach(() => server.close());

function listener(options: Partial<EmailListenerOptions> = {}) {
  return new EmailListener({ transport: server.transport, to: 'ops@example.com', ...options });
}

function mailWriter(delivery: DeliveryOptions) {
  return createLogWriter({
    listeners: { mail: { use: listener(), delivery } },
    specialSources: { all: ['mail'], errors: [] },
  });
}

/** Distinct words with no digit in them. */
const word = (n: number) =>
  String(n).replace(/\d/g, (digit) => 'abcdefghij'[Number(digit)] as string);

describe('EmailListener', () => {
  it('mails one entry with its fields, properties and error', async () => {
    await listener({
      from: 'Shop <shop@example.com>',
      cc: ['lead@example.com'],
      bcc: 'archive@example.com',
      replyTo: 'help@example.com',
    }).send([FULL_ENTRY]);
    expect(server.mails).toMatchObject([
      {
        recipients: ['ops@example.com', 'lead@example.com', 'archive@example.com'],
        headers: {
          from: 'Shop <shop@example.com>',
          'reply-to': 'help@example.com',
          'auto-submitted': 'auto-generated',
          'content-type': 'text/plain; charset=utf-8',
        },
        subject: '[shop] ERROR: payment failed 💳',
        text: [
          'payment failed 💳',
          '',
          'Time:       2026-01-15T12:00:00.123Z',
          'Level:      error',
          'Categories: Payments, Zürich',
          'Title:      Declined',
          'Event:      42',
          `Activity:   ${FULL_ENTRY.activityId}`,
          'Service:    shop',
          'Host:       web-1',
          'Process:    4242',
          '',
          '  order: {"id":17,"lines":[1.5,null,true]}',
          `  note: it's "odd" \\ ?`,
          '',
          'Error: declined',
          '      at pay',
          '      {"code":"E42"}',
        ].join('\n'),
      },
    ]);
  });

  it('fills templates and calls functions, with tokens of the user', async () => {
    const tokens = { stage: () => 'live' };
    const entry = entryWith({ message: 'two\nlines {stage}' });
    await listener({ subject: '{stage} {level}', body: '{message}!', tokens }).send([entry]);
    await listener({ subject: ({ level }) => level, body: () => JSON.parse('') }).send([entry]);
    expect(server.mails).toMatchObject([
      { subject: 'live info', text: 'two\nlines {stage}!' },
      { subject: 'info', text: expect.stringContaining('{stage} [the format threw: ') },
    ]);
  });

  it.each([undefined, '{message}', ({ message }: { message: string }) => message])(
    'lets no logged text add a header, a recipient or a mail (%#)',
    async (subject) => {
      const message = 'x\r\nBcc: evil@example.com\r\n\r\n.\r\nQUIT\r\n=?utf-8?B?Zm9yZ2Vk?=';
      await listener({ subject, body: (entry) => entry.message }).send([entryWith({ message })]);
      const [mail] = server.mails;
      expect(server.mails).toHaveLength(1);
      expect(mail?.recipients).toEqual(['ops@example.com']);
      expect(mail?.headers).not.toHaveProperty('bcc');
      expect(mail?.subject).toMatch(/x(\\r)?\\nBcc: .*= \?utf-8\?B\?Zm9yZ2Vk\?=$/);
      expect(mail?.text).toBe(message.replaceAll('\r', ''));
    },
  );

  it('folds a batch into a digest, with the most severe kind first', async () => {
    const timeouts = [1, 2, 3].map((n) =>
      entryWith({ time: NOON + n, level: 'error', message: `order ${n}a7f timed out` }),
    );
    const last = entryWith({ time: NOON + 9, level: 'fatal', message: 'out of memory' });
    await listener({ body: '{message}', details: 2 }).send([entryWith(), ...timeouts, last]);
    expect(server.mails[0]?.subject).toBe('FATAL: out of memory (and 4 more)');
    expect(server.mails[0]?.text.split(/\n\n-+\n/)).toEqual([
      '5 entries of 3 kinds, from 2026-01-15T12:00:00.000Z to 2026-01-15T12:00:00.009Z.',
      'out of memory',
      '3 like this, from 2026-01-15T12:00:00.001Z to 2026-01-15T12:00:00.003Z. The first:\n\norder 1a7f timed out',
      'Not shown in full:\n\n1 x info: hello',
    ]);
  });

  it('keeps a digest small, however many and however large its entries are', async () => {
    const filler = 'x'.repeat(100_000);
    await listener().send(
      Array.from({ length: 300 }, (_, n) => entryWith({ message: word(n) + filler })),
    );
    expect(server.mails[0]?.subject.length).toBeLessThan(200);
    expect(server.mails[0]?.text.length).toBeLessThan(200_000);
    expect(server.mails[0]?.text).toMatch(/\nand 190 more entries$/);
  });

  it('sends a storm as its first mail and one digest', async () => {
    const writer = mailWriter({ batch: { interval: 0 } });
    writer.error('first');
    await until(() => server.mails.length === 1);
    for (let turn = 0; turn < 50; turn++) {
      for (let n = 0; n < 100; n++) writer.error(`request ${n} failed`);
      await new Promise(setImmediate);
    }
    expect(await writer.close(40_000)).toEqual({ complete: true, pending: 0 });
    expect(server.mails.map(({ subject }) => subject.replace(/^\[.*\] /, ''))).toEqual([
      'ERROR: first',
      'ERROR: request 0 failed (and 4999 more)',
    ]);
  });

  it('folds what is ingested too, if it has a spool', async () => {
    const writer = mailWriter({ batch: { interval: 0 }, spool: tempFolder() });
    await writer.ingest([entryWith()]);
    await until(() => writer.stats().mail?.written === 1);
    for (let n = 0; n < 20; n++) await writer.ingest([entryWith()]);
    await writer.close(40_000);
    expect(server.mails.map(({ subject }) => subject)).toEqual([
      'INFO: hello',
      'INFO: hello (and 19 more)',
    ]);
  });

  it('gives the same entries the same Message-ID, and other entries another', async () => {
    for (const entry of [FULL_ENTRY, FULL_ENTRY, entryWith()]) await listener().send([entry]);
    const [first, again, other] = server.mails.map(({ headers }) => headers['message-id']);
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });

  it.each([
    [{ recipient: 550 }, undefined],
    [{ content: () => 451 }, undefined],
    [{ content: () => 552 }, 'too-large'],
    [{ content: () => 554 }, 'rejected'],
  ])(
    'suspects the entries only on a permanent refusal of the content (%#)',
    async (refuse, kind) => {
      Object.assign(server.refuse, refuse);
      const failure = await listener()
        .send([FULL_ENTRY])
        .catch((error) => error);
      expect(failure.message).toContain('refused');
      expect(failure.kind).toBe(kind);
    },
  );

  it('keeps the entries, and keeps the spacing, while every mail is answered with 550', async () => {
    let attempts = 0;
    server.refuse.content = () => (attempts++, 550);
    const writer = mailWriter({ batch: { interval: 0, spacing: 150 }, retry: { min: 1, max: 1 } });
    const started = performance.now();
    for (let n = 0; n < 50; n++) writer.error(word(n));
    await until(() => attempts >= 8);
    expect(attempts).toBeLessThanOrEqual(1 + (performance.now() - started) / 150);
    expect(writer.stats().mail).toEqual({ accepted: 50, written: 0, dropped: 0, queued: 50 });
    delete server.refuse.content;
    expect(await writer.close(40_000)).toEqual({ complete: true, pending: 0 });
    expect(server.mails.length).toBeLessThanOrEqual(4);
  });

  it('drops only the entry that a content filter refuses', async () => {
    server.refuse.content = ({ text }) => (text.includes('lottery') ? 554 : undefined);
    const writer = mailWriter({});
    for (const message of ['one', 'lottery', 'three']) writer.error(message);
    await writer.close(40_000);
    expect(writer.stats().mail).toEqual({ accepted: 3, written: 2, dropped: 1, queued: 0 });
  });

  it.each([
    [{ transport: undefined }, 'transport: a transport is needed'],
    [{ to: undefined }, 'to: an address is needed'],
    [{ to: [] }, 'to: an address is needed'],
    [{ cc: 'a@example.com\r\nBcc: b@example.com' }, /^cc: ".*" is not an address/],
    [{ subject: '{nope}' }, 'subject: {nope} is not a token'],
    [{ body: 5 }, 'body: use a template or a function'],
    [{ details: 0 }, 'details: 0 is not a count'],
  ])('refuses a wrong setting by its name (%#)', (options, message) => {
    expect(() => listener(options as any)).toThrow(message);
  });
});
