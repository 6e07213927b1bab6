import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { MASK } from '../../../lib/core/capture/secrets/mask.js';
import { PRESETS } from '../../../lib/core/capture/secrets/presets/masks.js';
import type { PresetName } from '../../../lib/core/capture/secrets/presets/names.js';

interface Examples {
  /** Each part between « and » must become the mask. */
  masked: string[];
  kept: string[];
  /** Pieces that are repeated into hostile text, and shuffled into random text. */
  pieces: string[];
}

const EXAMPLES: Record<PresetName, Examples> = {
  email: {
    masked: [
      '«ann@example.com»',
      'Sent to «Ann.Lee+shop@mail.example.co.uk».',
      'Ann <«ann@example.com»>,«bob@163.com»',
      "WHERE email = '«o'brien@example.ie»'",
      '«josé@bücher.example» «иван@пример.рф» «用户@例子.广告» «a@example.xn--p1ai»',
      '«ann@example.com»に送信',
      '/users?email=«ann%2Bshop%40example.com»&page=2',
      '/login?next=%2Fu%3Fto%3D«jos%C3%A9%40example.com»%26page',
      '/u/«ann%2540example.com»/orders',
      String.raw`{"text":"to:\n«ann@example.com»"}`,
      '\x1b[32m«ann@example.com»\x1b[39m',
    ],
    kept: [
      'pkg@1.2.3 pkg@1.0.0-beta.rc pkg@4.x pkg@latest',
      'node_modules/@nestjs/core/index.js',
      'node_modules/.pnpm/@nestjs+core@11.1.4_@nestjs+common@11.1.4_rxjs@7.8.2/node_modules/x.js',
      'node_modules/.pnpm/app@1.0.0_@socket.io+redis-adapter@8.3.0/index.js',
      'node_modules/.pnpm/tool@codeload.github.com+acme+tool/index.js',
      'logo@2x.png icon@1.5x.webp render@main.js:10:15 getty@tty1.service',
      `postgres://app:${MASK}@db.example.com/shop https://${MASK}@example.com`,
      "LIKE '%@example.com', root@localhost, @Injectable()",
    ],
    pieces: ['a', 'a@', '@', '%40', 'b.cc', 'a@b.cc', '.', 'a.', '%C3', '1', '-', 'é', '+', ' '],
  },
  card: {
    masked: [
      '«4111111111111111»',
      'Paid with «4111 1111 1111 1111», then «5555-5555-5555-4444».',
      '«3782 822463 10005» «3056 930902 5904» «4222222222222»',
      '«2223003122003222»,«6011111111111117»,«3530111333300000»,«6205500000000000004»',
      '«6205 5000 0000 0000 004»',
      '«4111 1111 1111 1111» 12/28 123',
      '«4111 1111 1111 1111» 123',
      '«4111-1111-1111-1111»-1228',
      '«4111111111111111» 1228|«4111111111111111»|12|28',
      'order 2026 «4111 1111 1111 1111»',
      '«4008 4111 1111 1111 1111»',
      '?card=«4111+1111+1111+1111»&q=my%20«4111111111111111»',
      String.raw`"card:\n«4111111111111111»"`,
    ],
    kept: [
      '4111111111111112 4111 1111 1111 1112',
      '9111111111111110 and 411111111111116 pass Luhn',
      '1772373909042 1772373909042000 20260301140509 2026-03-01 14:05:09',
      '41111111-1111-1111-1111-111111111111 aaaaaaaa-4111-1111-1111-1111aaaaaaaa',
      'ab4111111111111111 4111111111111111cd 41111111111111110000',
      '00-4bf92f3577b34da6a3ce929d0e0e4736-4111111111111111-01',
      '0.4111111111111111 4111111111111111.5',
      '4 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1',
    ],
    pieces: [
      '4',
      '4111 ',
      '1111-',
      '4111111111111111',
      '4111 1111 1111 1111',
      '.',
      ' ',
      '%20',
      'a',
    ],
  },
  iban: {
    masked: [
      '«DE89370400440532013000»',
      'Pay «GB82 WEST 1234 5698 7654 32» today.',
      '«BE68 5390 0754 7034» from «be68539007547034» with thanks',
      '«gb82 west 1234 5698 7654 32»,«NO9386011117947»',
      '«FR14 20041 01005 0500013M026 06» «NL91-ABNA-0417-1643-00»',
      '«MT84MALT011000012345MTLCAST001S»',
      '?iban=«CH93%200076%202011%206238%205295%207»&page=2',
    ],
    kept: [
      'DE88370400440532013000',
      'DE8937040044053201300 DE893704004405320130000',
      'XX89370400440532013000 aDE89370400440532013000',
      '4bf92f35-77b3-4da6-be68-539007547034',
      'ES2023 is the target for this build',
    ],
    pieces: [
      'DE89',
      'de89 ',
      'RU02 ',
      'BE68 5390 0754 7034',
      'NO9386011117947',
      '-',
      ' ',
      '%20',
      '1',
    ],
  },
  ip: {
    masked: [
      '«192.0.2.1»',
      'from «192.0.2.1»:8080, «198.51.100.0»/24 and «203.0.113.9».',
      'http://«192.0.2.1»/users/«192.0.2.2» root@«192.0.2.3» Broker/«192.0.2.4»:9092',
      '«192.0.2.1»-«192.0.2.9» ip%3D«192.0.2.1»',
      '«2001:db8::1» «2001:0DB8:0000:0000:0000:FF00:0042:8329» «::1» «2001:db8::»/32',
      'http://[«2001:db8::1»]:8080/ [«fe80::1%25en0»] «fe80::1%eth0» up',
      '«::ffff:192.0.2.1»:54321 «::ffff:c000:201» «64:ff9b::192.0.2.1»',
      '«::1».«::1» «fe80::1%eth0.100».',
      'client:«2001:db8::1»: refused, «::1»:54321, «2001:db8:0:0:0:0:0:1»:54321',
    ],
    kept: [
      '14:05:09 2026-03-01T14:05:09.042+01:00 01/Mar/2026:14:05:09',
      'v1.2.3.4 1.2.3 1.3.6.1.4.1 999.1.1.1 Version=4.0.0.0',
      'Mozilla/5.0 (X11) Chrome/120.0.0.0 Safari/537.36 Edg/120.0.0.0',
      '00:1a:2b:3c:4d:5e 00:1a:2b:ff:fe:3c:4d:5e 43:51:43:a1:b5:fc:8b:b7:0a:3a:a9:b1',
      'at run (file.js:10:15)',
      'Foo::bar Face::add std::vector a::b a :: b',
      "SELECT id::text, $1::date, $2::dec, '1'::float8, (a)::f8",
    ],
    pieces: [
      '1.',
      '1:',
      ':',
      '::',
      '::1',
      'fe80',
      '1.2.3.4',
      '2001:db8::1',
      '%',
      'A/',
      'a',
      '.',
      ' ',
    ],
  },
};

describe.each(Object.keys(EXAMPLES) as PresetName[])('the %s preset', (name) => {
  const mask = PRESETS[name];
  const { masked, kept, pieces } = EXAMPLES[name];
  const plain = (example: string): string => example.replace(/[«»]/g, '');
  const expected = (example: string): string => example.replace(/«.*?»/g, MASK);

  it.each(masked)('masks %j', (example) => {
    expect(mask(plain(example))).toBe(expected(example));
    expect(mask(expected(example))).toBe(expected(example));
  });

  it.each(kept)('keeps %j', (text) => {
    expect(mask(text)).toBe(text);
  });

  it('changes nothing when it masks its own result', () => {
    const texts = fc.array(fc.constantFrom(...pieces), { maxLength: 12, size: 'max' });
    fc.assert(
      fc.property(texts, (parts) => {
        const once = mask(parts.join(''));
        expect(mask(once)).toBe(once);
      }),
      { seed: 1, numRuns: 5000 },
    );
  });

  it.each(pieces)('finds a value on each side of two megabytes of %j', (piece) => {
    const example = masked[0] ?? '';
    const hostile = piece.repeat(2_000_000 / piece.length);
    const lines = mask([plain(example), hostile, plain(example)].join('\n')).split('\n');
    expect([lines.length, lines[0], lines[2]]).toEqual([3, MASK, MASK]);
  });
});

describe('the email preset', () => {
  it('masks the whole of a name of any length', () => {
    expect(PRESETS.email(`to ${'a.'.repeat(1_000_000)}a@example.com`)).toBe(`to ${MASK}`);
  });
});
